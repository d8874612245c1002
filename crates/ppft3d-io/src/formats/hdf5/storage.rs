//! Checks that the values of a dataset are all there.
//!
//! HDF5 reads what is missing of a virtual dataset as its fill value, which here would pass for data.

use std::ops::Range;

use rust_hdf5::{H5Dataset, StorageLayout, VirtualMapping};

use super::tree::{Place, Tree, neighbour};
use crate::error::{Fault, Outcome};

/// Virtual datasets of virtual datasets, beyond which they go in a circle.
const DEEPEST: usize = 8;
/// More than any of the filters can expand data.
const BEST_RATIO: u64 = 1 << 16;

/// How the values are stored, wherever they lie in the end.
#[derive(Default)]
pub(super) struct Storage {
    /// The shape of the chunks, if they are compressed.
    pub(super) packed: Option<Vec<u64>>,
    /// For people, the datasets of which a virtual one is made.
    pub(super) sources: Vec<String>,
    /// The fewest pictures in a row that one of those gives.
    pub(super) shortest_run: Option<usize>,
}

impl Storage {
    pub(super) fn of(tree: &mut Tree, place: &Place) -> Outcome<Self> {
        let mut storage = Self::default();
        storage.add(tree, place, &mut Vec::new())?;
        Ok(storage)
    }

    /// `holders` are the virtual datasets that this one is a part of.
    fn add(&mut self, tree: &mut Tree, place: &Place, holders: &mut Vec<Place>) -> Outcome<()> {
        let dataset = tree.dataset(place)?;
        if dataset.storage_layout()? != StorageLayout::Virtual {
            check_size(&dataset, tree.size(place))?;
            for filter in dataset.filters()? {
                check_filter(filter.id)?;
                self.packed = dataset.chunk_dims();
            }
            return Ok(());
        }
        if holders.contains(place) || holders.len() == DEEPEST {
            return Err(Fault::damaged("its virtual datasets go in a circle"));
        }
        let mappings = dataset.virtual_mappings()?;
        let shortest = check_coverage(&mappings, &dataset.shape()?)?;
        self.shortest_run = Some(self.shortest_run.unwrap_or(usize::MAX).min(shortest));
        holders.push(place.clone());
        for mapping in &mappings {
            for source in sources(tree, place, mapping)? {
                check_reach(mapping, &tree.dataset(&source)?.shape()?, &tree.describe(&source))?;
                let name = tree.describe(&source);
                if holders.contains(&source) || !self.sources.contains(&name) {
                    self.add(tree, &source, holders).map_err(|fault| fault.within(&name))?;
                    self.sources.push(name);
                }
            }
        }
        holders.pop();
        Ok(())
    }
}

/// The numbers are those of the HDF Group's register of filters.
fn check_filter(id: u16) -> Outcome<()> {
    let name = match id {
        1..=6 | 32000 | 32001 | 32004 | 32008 | 32015 | 32022 | 32023 | 32026 => return Ok(()),
        307 => "bzip2".into(),
        32013 => "ZFP".into(),
        32017 => "SZ".into(),
        32019 => "JPEG".into(),
        32024 => "SZ3".into(),
        _ => format!("number {id}"),
    };
    Err(Fault::unsupported(format!(
        "its values are compressed with the filter {name}, which is not supported; repack the file with gzip"
    )))
}

/// Refuses a dataset that claims more than its file can hold, before anything is allocated for it.
fn check_size(dataset: &H5Dataset, file_size: u64) -> Outcome<()> {
    if !dataset.external_files()?.is_empty() {
        return Err(Fault::unsupported(
            "a dataset whose values lie in raw files of their own is not read",
        ));
    }
    let bytes = |shape: Vec<u64>| {
        shape.into_iter().fold(dataset.element_size() as u64, u64::saturating_mul)
    };
    let claimed = bytes(dataset.shape()?).max(dataset.chunk_dims().map_or(0, bytes));
    let ratio = if dataset.is_chunked() { BEST_RATIO } else { 1 };
    if claimed > file_size.saturating_mul(ratio) {
        return Err(Fault::cut_short(claimed, file_size));
    }
    Ok(())
}

/// The datasets that a mapping names. With `%b` in the file's name it stands for a numbered series.
fn sources(tree: &mut Tree, holder: &Place, mapping: &VirtualMapping) -> Outcome<Vec<Place>> {
    let name = &mapping.source_file_name;
    let numbered = |block: usize| name.replace("%b", &block.to_string()).replace("%%", "%");
    let is_there =
        |block: &usize| name.contains("%b") && neighbour(&holder.file, &numbered(*block)).is_some();
    let mut places = Vec::new();
    for block in [0].into_iter().chain((1..).take_while(is_there)) {
        let file = if name == "." {
            holder.file.clone()
        } else {
            tree.beside(&holder.file, &numbered(block))?
        };
        places.push(
            tree.locate_in(file, &mapping.source_dset_name.replace("%b", &block.to_string()))?,
        );
    }
    Ok(places)
}

/// A source may have stopped short of what the mapping expects of it.
fn check_reach(mapping: &VirtualMapping, shape: &[u64], source: &str) -> Outcome<()> {
    let selection = &mapping.source_selection;
    let is_short = match selection.bounds() {
        _ if selection.unlim_dim().is_some() => false,
        Some((_, last)) => last.iter().zip(shape).any(|(last, len)| last >= len),
        None => shape.contains(&0),
    };
    if is_short { Err(Fault::missing(format!("the end of {source}"))) } else { Ok(()) }
}

/// Every picture must have a source. Within one there may be gaps, as between a detector's modules.
/// Returns the fewest pictures in a row that a source gives.
fn check_coverage(mappings: &[VirtualMapping], shape: &[u64]) -> Outcome<usize> {
    let Some(&count) = shape.first() else { return Ok(1) };
    let mut runs: Vec<Range<u64>> = Vec::new();
    for mapping in mappings {
        let boxes = mapping.virtual_selection.clip_unlimited(count)?.to_boxes(shape)?;
        runs.extend(boxes.iter().map(|(start, len)| start[0]..start[0] + len[0]));
    }
    runs.sort_by_key(|run| run.start);
    let covered =
        runs.iter().fold(0, |end, run| if run.start <= end { end.max(run.end) } else { end });
    if covered < count {
        return Err(Fault::missing(format!(
            "the source of picture {covered} of the virtual dataset"
        )));
    }
    Ok(runs.iter().map(|run| (run.end - run.start).max(1) as usize).min().unwrap_or(1))
}
