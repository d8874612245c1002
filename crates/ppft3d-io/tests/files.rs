//! Files built byte by byte from the formats' specifications, and our own read back.

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use ndarray::{Array3, ArrayD, Axis, s};
use num_complex::Complex;
use ppft3d_io::{Content, ErrorKind, Reader, Result, Selection, Writer};
use ppgrid::{Grid, Layout, Plane, PlaneSink};
use proptest::prelude::*;
use testkit::{C64, assert_close, gaussian};

const EXTENSIONS: [&str; 10] =
    ["h5", "st", "npy", "npy.gz", "NPZ", "mrc", "map.gz", "nii", "mat", "tif"];

/// The volume of every made-up file: 2 × 3 × 4, counting up in C order.
fn counting() -> ArrayD<f64> {
    Array3::from_shape_fn((2, 3, 4), |(x, y, z)| (12 * x + 4 * y + z) as f64).into_dyn()
}

fn with_file<R>(bytes: &[u8], work: impl FnOnce(&Path) -> R) -> R {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    work(file.path())
}

fn choosing(variable: Option<&str>, frame: Option<usize>) -> Selection {
    let mut selection = Selection::default();
    (selection.variable, selection.frame) = (variable.map(String::from), frame);
    selection
}

fn read_with(bytes: &[u8], selection: &Selection) -> Result<ArrayD<f64>> {
    with_file(bytes, |path| Reader::open(path, Content::Volume, selection)?.read())
}

fn read(bytes: &[u8]) -> Result<ArrayD<f64>> {
    read_with(bytes, &Selection::default())
}

fn written(extension: &str, array: ArrayD<impl ppgrid::Scalar>, like: Option<&Reader>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("out.{extension}"));
    Writer::create(&path).unwrap().write(array, like.and_then(Reader::geometry)).unwrap();
    std::fs::read(path).unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn put(header: &mut [u8], offset: usize, bytes: impl IntoIterator<Item = u8>) {
    header[offset..].iter_mut().zip(bytes).for_each(|(target, byte)| *target = byte);
}

fn npy(descr: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let text =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    b"\x93NUMPY\x01\x00"
        .iter()
        .copied()
        .chain((text.len() as u16).to_le_bytes())
        .chain(text.bytes())
        .chain(data)
        .collect()
}

/// Big-endian, mode 1, with an extended header, no stamp, and voxels of 2, 3 and 4 along x, y, z.
fn mrc() -> Vec<u8> {
    let mut file = vec![0; 1024 + 80];
    put(&mut file, 0, [4, 3, 2, 1, 0, 0, 0, 4, 3, 2].into_iter().flat_map(i32::to_be_bytes));
    put(&mut file, 40, [8.0, 9.0, 8.0].into_iter().flat_map(f32::to_be_bytes));
    put(&mut file, 64, [1, 2, 3, 0, 0, 0, 1, 80].into_iter().flat_map(i32::to_be_bytes));
    file.extend((0..24).flat_map(i16::to_be_bytes));
    file
}

/// Stores `2 (value + 1)` at the offset 512.
fn nifti(slope: f32) -> Vec<u8> {
    let mut file = vec![0; 512];
    put(&mut file, 0, 348_i32.to_le_bytes());
    put(&mut file, 40, [4, 2, 3, 4, 1].into_iter().flat_map(i16::to_le_bytes));
    put(&mut file, 70, [2, 0, 8, 0]);
    put(&mut file, 108, [512.0, slope, -1.0].into_iter().flat_map(f32::to_le_bytes));
    put(&mut file, 344, *b"n+1\0");
    file.extend(counting().t().iter().map(|value| 2 * (*value as u8 + 1)));
    file
}

/// Big-endian and deflated; each variable is of the class double, stored as bytes.
fn matlab(names: &[u8]) -> Vec<u8> {
    let mut file = format!("{:124}\x01\0MI", "MATLAB 5.0").into_bytes();
    for &name in names {
        let words = [14, 80, 6, 8, 6, 0, 5, 12, 2, 3, 4, 0, 0x1_0001, u32::from(name) << 24, 2, 24];
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(&words.map(u32::to_be_bytes).concat()).unwrap();
        encoder
            .write_all(
                &counting().t().iter().map(|&value| value as u8 + name - b'a').collect::<Vec<_>>(),
            )
            .unwrap();
        let deflated = encoder.finish().unwrap();
        file.extend([15, deflated.len() as u32].map(u32::to_be_bytes).concat());
        file.extend(deflated);
    }
    file
}

/// Unsigned 16-bit values, which FITS stores as signed ones with an offset.
fn fits() -> Vec<u8> {
    let values = [
        ("BITPIX", 16),
        ("NAXIS", 3),
        ("NAXIS1", 4),
        ("NAXIS2", 3),
        ("NAXIS3", 2),
        ("BZERO", 32768),
    ];
    let cards = values.map(|(key, value)| format!("{key:8}= {value:20}"));
    let cards = [format!("SIMPLE  = {:>20}", "T")].into_iter().chain(cards).chain(["END".into()]);
    let header: String = cards.map(|card| format!("{card:80}")).collect();
    let mut file = format!("{header:2880}").into_bytes();
    file.extend((0..24).flat_map(|value: i16| (i16::MIN + value).to_be_bytes()));
    file
}

/// An ImageJ stack with a single directory.
fn tiff() -> Vec<u8> {
    let description = b"ImageJ=1.5\nimages=2\n\0";
    let text = 8 + 2 + 8 * 12 + 4;
    let pixels = 160;
    let tags = [
        (256, 4, 1, 4),
        (257, 4, 1, 3),
        (258, 3, 1, 8),
        (262, 3, 1, 1),
        (270, 2, description.len() as u32, text),
        (273, 4, 1, pixels),
        (278, 4, 1, 3),
        (279, 4, 1, 12),
    ];
    let mut file = b"II*\0\x08\0\0\0\x08\0".to_vec();
    for (tag, kind, count, value) in tags {
        file.extend([tag | kind << 16, count, value].map(u32::to_le_bytes).concat());
    }
    file.extend([0; 4].iter().chain(description));
    file.resize(pixels as usize, 0);
    file.extend(0..24);
    file
}

#[test]
fn files_from_the_specifications() {
    let scaled = nifti(0.5);
    let (front, back) = scaled.split_at(400);
    let extended = |value: u128| {
        if value == 0 {
            0
        } else {
            (16383 + u128::from(value.ilog2())) << 64 | value << (63 - value.ilog2())
        }
    };
    let files = [
        fits(),
        npy(">i8", "False", "2, 3, 4, 1", (0..24).flat_map(i64::to_be_bytes)),
        npy("<f16", "False", "2, 3, 4", (0..24).map(extended).flat_map(u128::to_le_bytes)),
        npy("|u1", "True", "2, 3, 4", counting().t().iter().map(|&value| value as u8)),
        mrc(),
        gzip(&[mrc(), b"trailing".to_vec()].concat()),
        nifti(0.5),
        [gzip(front), gzip(back)].concat(),
        matlab(b"a"),
        tiff(),
    ];
    for (index, file) in files.iter().enumerate() {
        assert_eq!(read(file).unwrap(), counting(), "file {index}");
    }
    assert_eq!(read(&nifti(f32::NAN)).unwrap(), (counting() + 1.0) * 2.0);
}

#[test]
fn ordinary_oddities_are_read() {
    let bytes = || (0..24).flat_map(|value: u8| f32::from(value).to_le_bytes());
    let mut without_symmetry = written("mrc", counting(), None);
    put(&mut without_symmetry, 92, 80_i32.to_le_bytes());
    let files = [
        npy("<f4", "False", "2L, 3L, 4L", bytes()),
        npy("<f4", "False", "1, 2, 1, 3, 1, 4", bytes()),
        [gzip(&nifti(0.5)), vec![0; 700]].concat(),
        without_symmetry,
    ];
    for (index, file) in files.iter().enumerate() {
        assert_eq!(read(file).unwrap(), counting(), "file {index}");
    }
}

#[test]
fn bytes_are_unsigned_where_the_header_says_so() {
    let imod = |flags: i32| [1_146_047_817, flags];
    for (range, stamp, expected) in [
        ([0.0, 200.0], [0, 0], 200.0),
        ([-56.0, 0.0], [0, 0], -56.0),
        ([0.0, 0.0], imod(0), 200.0),
        ([0.0, 200.0], imod(1), -56.0),
    ] {
        let mut file = mrc();
        put(&mut file, 12, 0_i32.to_be_bytes());
        put(&mut file, 76, range.into_iter().flat_map(f32::to_be_bytes));
        put(&mut file, 152, stamp.into_iter().flat_map(i32::to_be_bytes));
        file[1104] = 200;
        assert_eq!(read(&file).unwrap()[[0, 0, 0]], expected);
    }
}

#[test]
fn tilt_angles_come_from_the_extended_header() {
    let angles = |counts: [i16; 2], records: Vec<u8>| {
        let mut file = mrc();
        put(&mut file, 128, counts.into_iter().flat_map(i16::to_be_bytes));
        put(&mut file, 1024, records);
        let open = |path: &Path| Reader::open(path, Content::Stack, &Selection::default());
        with_file(&file, open).unwrap().angles().map(<[f64]>::to_vec)
    };
    let serial_em = [-6000_i16, 1, 2, 125, 3, 4].map(i16::to_be_bytes).concat();
    let agard = [9.0_f32, -60.0, 7.0, 9.0, 1.25, 7.0].map(f32::to_be_bytes).concat();
    assert_eq!(angles([6, 5], serial_em.clone()), Some(vec![-60.0, 1.25]));
    assert_eq!(angles([1, 2], agard), Some(vec![-60.0, 1.25]));
    assert_eq!(angles([6, 12], serial_em), None);
    assert_eq!(angles([0, 8], vec![0; 64]), None);
}

#[test]
fn slabs_go_out_and_selections_come_in_for_every_format() {
    let array = gaussian::<f32, _>((5, 7, 6), 1).into_dyn();
    let folder = tempfile::tempdir().unwrap();
    for (extension, axis) in EXTENSIONS.iter().flat_map(|name| (0..3).map(move |axis| (name, axis)))
    {
        let path = folder.path().join(format!("slabs.{extension}"));
        let mut sink =
            Writer::create(&path).unwrap().slabs::<f32>(array.shape(), axis, None).unwrap();
        array.axis_chunks_iter(Axis(axis), 2).for_each(|slab| sink.write(slab).unwrap());
        assert!(sink.write(array.view()).is_err());
        sink.finish().unwrap();
        let reader = Reader::open(&path, Content::Stack, &Selection::default()).unwrap();
        assert_eq!(reader.read::<f32>().unwrap(), array, "{extension}");
        let part = reader.select(axis, &[1, 2, 4]).unwrap().select(1, &[0, 2]).unwrap();
        let expected = array.select(Axis(axis), &[1, 2, 4]).select(Axis(1), &[0, 2]);
        assert_eq!(part.read::<f32>().unwrap(), expected, "{extension}");
        assert!(reader.select(axis, &[2, 1]).is_err() && reader.select(axis, &[7]).is_err());
    }
}

#[test]
fn variables_and_frames_are_chosen_or_listed() {
    let error = read(&matlab(b"ab")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::SeveralVariables);
    assert!(error.to_string().ends_with("a [2, 3, 4], b [2, 3, 4]"), "{error}");
    assert_eq!(read_with(&matlab(b"ab"), &choosing(Some("b"), None)).unwrap(), counting() + 1.0);
    assert_eq!(
        read_with(&matlab(b"ab"), &choosing(Some("c"), None)).unwrap_err().kind(),
        ErrorKind::WrongContent
    );

    let series = gaussian::<f64, _>((3, 2, 4, 5), 1).into_dyn();
    let fortran =
        npy("<f8", "True", "3, 2, 4, 5", series.t().iter().flat_map(|value| value.to_le_bytes()));
    for (file, axis) in [
        (fortran, 0),
        (written("npz", series.clone(), None), 0),
        (written("nii", series.clone(), None), 3),
    ] {
        assert_eq!(read(&file).unwrap_err().kind(), ErrorKind::SeveralFrames);
        assert_eq!(
            read_with(&file, &choosing(None, Some(1))).unwrap(),
            series.index_axis(Axis(axis), 1)
        );
        assert!(read_with(&file, &choosing(None, Some(5))).is_err());
    }
}

#[test]
fn what_is_written_reads_back() {
    let volume = gaussian::<Complex<f32>, _>((3, 5, 7), 1).into_dyn();
    for extension in EXTENSIONS {
        assert_eq!(read(&written(extension, counting(), None)).unwrap(), counting(), "{extension}");
        let keeps_imaginary = matches!(extension, "npy" | "npy.gz" | "NPZ" | "mat" | "h5");
        let expected = volume.mapv(|z| if keeps_imaginary { z } else { z.re.into() });
        with_file(&written(extension, volume.clone(), None), |path| {
            assert_eq!(
                Reader::open(path, Content::Any, &Selection::default())
                    .unwrap()
                    .read::<Complex<f32>>()
                    .unwrap(),
                expected
            );
        });
    }
}

#[test]
fn the_voxel_size_passes_from_format_to_format() {
    let open = |bytes: &[u8]| {
        with_file(bytes, |path| Reader::open(path, Content::Volume, &Selection::default()).unwrap())
    };
    let mut like = open(&mrc());
    for extension in ["mrc", "nii", "nii.gz", "tif", "tif", "h5", "mrc"] {
        like = open(&written(extension, counting(), Some(&like)));
        assert_close(&like.geometry().unwrap().voxel_size(), &[4.0, 3.0, 2.0], 1e-9);
    }
}

#[test]
fn a_file_cut_anywhere_is_refused_or_still_whole() {
    let files = EXTENSIONS.map(|extension| written(extension, counting(), None));
    for file in files.into_iter().chain([mrc(), matlab(b"a"), tiff(), fits()]) {
        for len in (0..file.len()).rev().step_by(3) {
            assert!(
                read(&file[..len]).ok().is_none_or(|volume| volume == counting()),
                "{len} of {}",
                file.len()
            );
        }
        assert!(read(&file[..file.len() / 2]).is_err());
    }
}

#[test]
fn large_claims_are_refused_on_opening() {
    let mut extended = mrc();
    put(&mut extended, 92, i32::MAX.to_be_bytes());
    let cube = npy("<f8", "False", "4096, 4096, 4096", [0; 64]);
    for file in
        [gzip(&cube), cube, extended, npy("<f8", "False", "99999999999, 99999999999, 9", [])]
    {
        let error =
            with_file(&file, |path| Reader::open(path, Content::Volume, &Selection::default()))
                .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Damaged, "{error}");
    }
}

#[test]
fn bad_values_are_located() {
    let values =
        |bad: f64| (0..24).flat_map(move |place| if place == 9 { bad } else { 0.0 }.to_le_bytes());
    assert!(
        read(&npy("<f8", "False", "2, 3, 4", values(f64::NAN)))
            .unwrap_err()
            .to_string()
            .ends_with("[0, 2, 1] is NaN")
    );
    assert!(
        read(&npy("<f8", "True", "2, 3, 4", values(f64::INFINITY)))
            .unwrap_err()
            .to_string()
            .ends_with("[1, 1, 1] is infinite")
    );
    for (value, complaint) in [(1e60, "too large for f32"), (1e-60, "too small for f32")] {
        let file = npy("<f8", "False", "2, 3, 4", values(value));
        let error = with_file(&file, |path| {
            Reader::open(path, Content::Volume, &Selection::default())?.read::<f32>()
        });
        assert!(error.unwrap_err().to_string().ends_with(complaint));
    }
}

#[test]
fn planes_stream_out_and_in_and_an_unfinished_output_leaves_no_trace() {
    let folder = tempfile::tempdir().unwrap();
    let grid = Grid::new(40, 3).unwrap();
    let path = folder.path().join("samples.npy");
    let samples = gaussian::<C64, _>(grid.shape(Layout::Full), 1);
    let sink_with = |skipped: usize| {
        let mut sink = Writer::create(&path).unwrap().samples::<f64>(grid, Layout::Full).unwrap();
        for plane in grid.planes(Layout::Full).collect::<Vec<_>>().into_iter().rev().skip(skipped) {
            let index = (plane.k + 60) as usize;
            sink.write(&[plane], samples.slice(s![plane.sector, index..=index, .., ..])).unwrap();
        }
        sink
    };
    sink_with(0).finish().unwrap();
    assert!(sink_with(1).finish().is_err());
    drop(sink_with(300));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);

    let reader = Reader::open(&path, Content::Samples, &Selection::default()).unwrap();
    assert!(reader.streams());
    assert_eq!(reader.read::<C64>().unwrap(), samples.view().into_dyn());
    let mut values = Array3::zeros((1, 41, 41));
    reader
        .samples::<f64>(Layout::Full)
        .unwrap()
        .read(&[Plane { sector: 2, k: -7 }], values.view_mut())
        .unwrap();
    assert_eq!(values, samples.slice(s![2, 53..54, .., ..]));
}

proptest! {
    #![proptest_config(testkit::seeded(3000))]

    /// Whatever the damage, the outcome is an array of the stated shape or an error on one line.
    #[test]
    fn damaged_files_never_panic(which in 0..14_usize, changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..5)) {
        static FILES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(|| {
            EXTENSIONS.map(|extension| written(extension, counting(), None)).into_iter().chain([mrc(), matlab(b"a"), tiff(), fits()]).collect()
        });
        let mut file = FILES[which].clone();
        for (place, byte) in changes {
            *place.get_mut(&mut file) = byte;
        }
        match read(&file) {
            Ok(volume) => prop_assert!(volume.ndim() == 3 && volume.len() <= file.len()),
            Err(error) => prop_assert!(!error.to_string().contains('\n') && error.kind() != ErrorKind::OutOfMemory),
        }
    }
}

#[test]
fn a_file_that_changes_after_it_was_opened_is_an_error() {
    for extension in EXTENSIONS {
        with_file(&written(extension, counting(), None), |path| {
            let reader = Reader::open(path, Content::Volume, &Selection::default()).unwrap();
            let file = std::fs::File::options().append(true).open(path).unwrap();
            file.set_modified(std::time::UNIX_EPOCH).unwrap();
            let message = reader.read::<f64>().unwrap_err().to_string();
            assert!(message.contains("while it was being read"), "{message}");
        });
    }
}

#[test]
fn only_rounding_is_dropped_of_complex_values() {
    for extension in ["npy", "mat"] {
        let read = |imaginary: f64| {
            let values = counting().mapv(|value| C64::new(value, imaginary));
            with_file(&written(extension, values, None), |path| {
                Reader::open(path, Content::Volume, &Selection::default())?
                    .into_real()?
                    .read::<f64>()
            })
        };
        assert_eq!(read(1e-13).unwrap(), counting());
        assert!(read(1e-6).unwrap_err().to_string().contains("complex"));
    }
}
