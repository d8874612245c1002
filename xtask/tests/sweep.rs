//! A small sweep and its report, as a user runs them.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// Runs xtask in `folder` with both of its outputs on a pipe that nobody reads.
fn unread(folder: &Path, line: &str) -> Option<i32> {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(line.split(' ')).current_dir(folder);
    command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code()
}

#[test]
#[cfg_attr(not(target_arch = "x86_64"), ignore = "under an emulator, xtask cannot start itself")]
fn a_sweep_pairs_what_its_report_compares_though_nobody_listens() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let sweep =
        "sweep --quick --sizes 16 --methods direct,toeplitz-nufft --suite paper --out all.json";
    assert_eq!(unread(folder.path(), sweep), Some(0));
    let text = read("all.json");
    let records: Vec<Value> = serde_json::from_str(&text).unwrap();
    let pairing = &records[1]["pairings"][0];
    assert_eq!([&records[1]["work"], &pairing["against"]["work"]], ["toeplitz-nufft", "direct"]);
    assert!(pairing["paired"]["turns"].as_u64() >= Some(6), "{pairing}");

    assert_eq!(unread(folder.path(), sweep), Some(0));
    assert_eq!(read("all.json"), text, "nothing is measured twice");
    for line in ["report --input all.json --out .", "compare all.json all.json", "sweep --list"] {
        assert_eq!(unread(folder.path(), line), Some(0), "{line}");
    }
    assert!(
        read("experiments.md").contains("× (") && !read("experiments.md").contains("(not paired)")
    );
    assert_eq!(unread(folder.path(), "versus no-such-commit"), Some(1));
}
