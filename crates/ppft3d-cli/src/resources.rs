//! Refuses a job at once if the memory or the disk space that it needs is not there.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};

use crate::console::bytes;

/// The program, its stacks and its small buffers.
const OVERHEAD: u64 = 32 << 20;

const OVERRULE: &str = "; --ignore-limits tries anyway";

static IGNORE_LIMITS: AtomicBool = AtomicBool::new(false);

/// Call it before any thread is started.
pub(crate) fn configure(ignore_limits: bool) {
    IGNORE_LIMITS.store(ignore_limits, Ordering::Relaxed);
    // glibc reserves 64 MB of addresses for each thread, which a limit on addresses counts as used.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    if address_room().is_some() {
        // SAFETY: these only tune the allocator, and no other thread is running.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        }
    }
}

/// The least room under any limit, and what to call it. Elsewhere than on Linux it is unknown, and
/// the allocations themselves have to tell.
fn tightest_limit() -> Option<(u64, &'static str)> {
    let limits = [
        (system_room(), "is available"),
        (container_room(), "is left under the container's limit"),
        (address_room(), "is left under the process's limit"),
    ];
    limits.into_iter().filter_map(|(room, source)| Some((room?, source))).min()
}

/// The bytes that a job may take.
pub(crate) fn memory_room() -> usize {
    let room = tightest_limit().map_or(4 << 30, |(room, _)| room.saturating_sub(OVERHEAD));
    // No more than half of the addresses, which matters with 32 bits.
    room.min(isize::MAX as u64) as usize
}

pub(crate) fn require_memory(needed: usize, advice: &str) -> Result<()> {
    let needed = (needed as u64).saturating_add(OVERHEAD);
    if let Some((room, source)) =
        tightest_limit().filter(|_| !IGNORE_LIMITS.load(Ordering::Relaxed))
    {
        ensure!(
            needed <= room,
            "this needs {} of memory, and only {} {source}{advice}{OVERRULE}",
            bytes(needed),
            bytes(room)
        );
    }
    Ok(())
}

/// The bytes that are free on the disk of `path`. Some network file systems report no size at all.
pub(crate) fn disk_room(path: &Path) -> Option<u64> {
    Some(fs4::statvfs(path).ok().filter(|stats| stats.total_space() > 0)?.available_space())
}

/// `output` is the name that the user knows, and `temporary` a file on the same disk.
pub(crate) fn require_disk(output: &Path, temporary: &Path, needed: u64) -> Result<()> {
    if let Some(free) = disk_room(temporary) {
        ensure!(
            needed <= free || IGNORE_LIMITS.load(Ordering::Relaxed),
            "{}: this needs {} of disk space, and only {} is free{OVERRULE}",
            output.display(),
            bytes(needed),
            bytes(free)
        );
    }
    Ok(())
}

/// The number after `key` at the start of a line of a file; `None` for "max" or "unlimited".
fn number(path: impl AsRef<Path>, key: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn system_room() -> Option<u64> {
    Some(1024 * (number("/proc/meminfo", "MemAvailable:")? + number("/proc/meminfo", "SwapFree:")?))
}

fn address_room() -> Option<u64> {
    let room = |limit, used| {
        Some(
            number("/proc/self/limits", limit)?
                .saturating_sub(1024 * number("/proc/self/status", used)?),
        )
    };
    [room("Max address space", "VmSize:"), room("Max data size", "VmData:")]
        .into_iter()
        .flatten()
        .min()
}

fn container_room() -> Option<u64> {
    room_in_groups(&read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least room in the process's control group and those above it, of version 1 or 2. Cached
/// files count as room, because the kernel drops them before it kills.
fn room_in_groups(membership: &str, root: &Path) -> Option<u64> {
    let rooms = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (base, limit, usage, prefix) = match controllers {
            "" => (root.to_owned(), "memory.max", "memory.current", ""),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
            }
            _ => return None,
        };
        let room = |group: &Path| {
            let folder = base.join(group);
            let cached = |list: &str| {
                number(folder.join("memory.stat"), &format!("{prefix}{list}_file ")).unwrap_or(0)
            };
            let used = number(folder.join(usage), "")?
                .saturating_sub(cached("active") + cached("inactive"));
            Some(number(folder.join(limit), "")?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
}

#[test]
fn the_tightest_control_group_counts() {
    let root = tempfile::tempdir().unwrap();
    for (file, text) in [
        ("a/b/memory.max", "max\n"),
        ("a/b/memory.current", "10\n"),
        ("a/memory.max", "1000\n"),
        ("a/memory.current", "700\n"),
        ("a/memory.stat", "anon 500\ninactive_file 150\nactive_file 50\n"),
        ("memory/memory.limit_in_bytes", "300\n"),
        ("memory/memory.usage_in_bytes", "100\n"),
    ] {
        let path = root.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    assert_eq!(room_in_groups("0::/a/b\n", root.path()), Some(500));
    assert_eq!(room_in_groups("3:cpu:/a\n4:memory:/elsewhere\n", root.path()), Some(200));
    assert_eq!(room_in_groups("0::/\n", root.path()), None);
}
