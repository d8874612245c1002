//! TIFF stacks, indexed `[page, row, column]`.

mod compression;
mod description;
mod page;
pub(crate) mod write;

use std::sync::Arc;

use tiff::decoder::Limits;
use tiff::tags::Tag;
use tiff::{TiffError, TiffFormatError};

use crate::bytes::Input;
use crate::decoder::Decoder;
use crate::entry::{Entry, Packing, byte_count};
use crate::error::{Fault, Outcome};
use description::{Description, Stated};
use page::{Directories, Page};

/// More than any of the compressions can expand data.
const BEST_RATIO: u64 = 1 << 15;

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(cause) => {
                Self::unsupported(format!("this kind of TIFF is not supported: {cause}"))
            }
            TiffError::FormatError(TiffFormatError::InconsistentSizesEncountered) => Self::damaged(
                "its strips do not match its pages; or it is a volumetric TIFF, which is not read",
            ),
            other => Self::damaged(other),
        }
    }
}

pub(super) fn read(input: &Input) -> Outcome<Entry> {
    let mut limits = Limits::default();
    limits.ifd_value_size = input.size as usize;
    limits.decoding_buffer_size = input.size.saturating_mul(32) as usize;
    let mut tags = Directories::new(input.file()?)?.with_limits(limits);
    let description = Description::read(&mut tags, input);
    let geometry = description.geometry(&mut tags);
    let mut pages = vec![Page::read(&mut tags, input)?];
    let mut several_images = description.lists_several_images();
    while tags.more_images() {
        tags.next_image()?;
        let is_thumbnail =
            tags.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.is_some_and(|kind| kind & 1 == 1);
        if !is_thumbnail {
            several_images |=
                Description::read(&mut tags, input).starts_a_stack() && !description.is_imagej();
            pages.push(Page::read(&mut tags, input)?);
        }
    }
    let picture = pages[0].picture;
    if pages.iter().any(|page| page.picture != picture) {
        return Err(Fault::unsupported(
            "the pages of this TIFF differ in size or type, so they are not a stack",
        ));
    }
    if several_images {
        return Err(Fault::unsupported(
            "this TIFF has more pages than its first image; save each image to a file of its own",
        ));
    }

    let element = picture.element;
    let held = picture.bytes()?.saturating_mul(pages.len() as u64);
    let scaling = description.calibration(element)?;
    let stated = description.stated(picture);
    let stated_bytes =
        stated.as_ref().map(|stated| byte_count(&stated.shape, element)).transpose()?;
    let entry = match (stated, pages[0].plain_start().filter(|_| pages.len() == 1)) {
        (Some(Stated { shape, channel_axis }), _) if stated_bytes == Some(held) => {
            Entry { channel_axis, ..of_pages(input, pages, shape)? }
        }
        // Large stacks have one directory, and the other pictures follow the first. If not even a
        // second one does, this is a single slice that kept the description of its stack.
        (Some(Stated { shape, channel_axis }), Some(start))
            if stated_bytes > Some(held) && input.size >= start + 2 * held =>
        {
            Entry { channel_axis, ..Entry::contiguous(input, start, shape, false, element)? }
        }
        _ if picture.channels > 1 => {
            return Err(Fault::unsupported(
                "this TIFF holds colour pictures, not a stack of grey ones",
            ));
        }
        _ => {
            let shape = [pages.len(), picture.rows, picture.columns]
                [usize::from(pages.len() == 1)..]
                .to_vec();
            of_pages(input, pages, shape)?
        }
    };
    Ok(Entry { geometry, scaling, ..entry })
}

fn of_pages(input: &Input, pages: Vec<Page>, shape: Vec<usize>) -> Outcome<Entry> {
    let element = pages[0].picture.element;
    let bytes = byte_count(&shape, element)?;
    let most = input.size.saturating_mul(if pages[0].plain_start().is_some() {
        1
    } else {
        8 * BEST_RATIO
    });
    if bytes > most {
        return Err(Fault::cut_short(bytes, most));
    }
    let packing = match (pages[0].plain_start(), pages[0].picture) {
        (Some(_), _) => Packing::None,
        (None, picture) => Packing::Chunks(vec![1, picture.rows, picture.columns]),
    };
    let source = input.clone();
    let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
        let mut file = source.file()?;
        pages.iter().try_for_each(|page| page.decode(&mut file, decoder))
    });
    Ok(Entry { packing, ..Entry::new(shape, false, element, payload) })
}
