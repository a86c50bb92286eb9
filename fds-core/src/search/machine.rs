//! Measures how much memory this process could still take, under each limit that the system puts on it.
//!
//! Linux tells that in `/proc` and `/sys`. Elsewhere half of the installed memory is taken to be free.
#![allow(unsafe_code)]

use std::path::Path;

/// The memory that is assumed to be installed where the system does not say.
const GUESS: u64 = 8 << 30;

/// One limit on memory, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gauge {
    /// The bytes that are left under the limit.
    pub(super) free: usize,
    /// The bytes that this process holds under it, if that is known.
    pub(super) held: Option<usize>,
}

/// Physical memory within every cgroup, address space (`RLIMIT_AS`), and data (`RLIMIT_DATA`).
pub(super) fn gauges() -> [Option<Gauge>; 3] {
    read_gauges(&|path| std::fs::read_to_string(path).unwrap_or_default())
}

/// Gives the text of a file, or nothing.
type Files<'a> = dyn Fn(&Path) -> String + 'a;

fn read_gauges(read: &Files<'_>) -> [Option<Gauge>; 3] {
    let (status, limits) = (read("/proc/self/status".as_ref()), read("/proc/self/limits".as_ref()));
    let held = |name| number_after(&status, name).map(|kib| addressable(kib << 10));
    let available = number_after(&read("/proc/meminfo".as_ref()), "MemAvailable:").map(|kib| kib << 10);
    let free = available.into_iter().chain(free_in_cgroups(read)).min();
    let free = addressable(free.unwrap_or_else(|| installed().unwrap_or(GUESS) / 2));
    let under = |limit, name| {
        let free = addressable(number_after(&limits, limit)?).saturating_sub(held(name)?);
        Some(Gauge { free, held: held(name) })
    };
    [
        Some(Gauge { free, held: held("RssAnon:") }),
        under("Max address space", "VmSize:"),
        under("Max data size", "VmData:"),
    ]
}

/// The bytes, or as many as a process can address, which on a 32-bit target may be fewer.
fn addressable(bytes: u64) -> usize {
    bytes.min(isize::MAX as u64) as usize
}

#[cfg(unix)]
fn installed() -> Option<u64> {
    // SAFETY: `sysconf` takes any number, and touches no memory of ours.
    let [pages, size] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    Some(u64::try_from(pages).ok()? * u64::try_from(size).ok()?)
}

#[cfg(windows)]
fn installed() -> Option<u64> {
    use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
    let mut status = MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the pointer is to a whole structure, whose length has been filled in.
    (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status.ullTotalPhys)
}

#[cfg(not(any(unix, windows)))]
fn installed() -> Option<u64> {
    None
}

/// The least that is free in this process's cgroup and those above it. Cached files that can be dropped count as free.
fn free_in_cgroups(read: &Files<'_>) -> Option<u64> {
    let free_in = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limits, usage, prefix) = match controllers {
            "" => ("/sys/fs/cgroup", &["memory.max", "memory.high"][..], "memory.current", ""),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", &["memory.limit_in_bytes"][..], "memory.usage_in_bytes", "total_")
            }
            _ => return None,
        };
        let free_at = |group: &Path| {
            let file = |name| read(&Path::new(root).join(group).join(name));
            let (limit, stat) =
                (limits.iter().filter_map(|&name| number_after(&file(name), "")).min()?, file("memory.stat"));
            let cached = |kind| number_after(&stat, &format!("{prefix}{kind}_file ")).unwrap_or(0);
            let used = number_after(&file(usage), "").unwrap_or(0);
            Some(limit.saturating_sub(used.saturating_sub(cached("inactive") + cached("active"))))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(free_at).min()
    };
    read("/proc/self/cgroup".as_ref()).lines().filter_map(free_in).min()
}

/// The first word after `name`, on the first line that begins with it. `max` and `unlimited` give `None`.
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gauges_of(files: &[(&str, &str)]) -> [Option<Gauge>; 3] {
        let common = [
            ("/proc/meminfo", "MemTotal: 99 kB\nMemAvailable:   64 kB\n"),
            ("/proc/self/status", "VmSize:\t 8 kB\nRssAnon:\t 2 kB\nVmData:\t 4 kB\n"),
        ];
        let find = |path: &Path| files.iter().chain(&common).find(|(name, _)| Path::new(name) == path).map(|f| f.1);
        read_gauges(&|path| find(path).unwrap_or_default().to_owned())
    }

    #[test]
    fn without_limits_the_available_memory_counts() {
        let limits = "Max data size   unlimited unlimited bytes\nMax address space  unlimited unlimited bytes\n";
        let physical = Gauge { free: 64 << 10, held: Some(2 << 10) };
        assert_eq!(gauges_of(&[("/proc/self/limits", limits)]), [Some(physical), None, None]);
    }

    #[test]
    fn the_soft_limit_on_address_space_counts() {
        let gauges = gauges_of(&[("/proc/self/limits", "Max address space  10000 unlimited bytes\n")]);
        assert_eq!(gauges[1], Some(Gauge { free: 10000 - 8192, held: Some(8192) }));
    }

    #[test]
    fn the_tightest_cgroup_of_version_two_counts() {
        let gauges = gauges_of(&[
            ("/proc/self/cgroup", "0::/a/b\n"),
            ("/sys/fs/cgroup/a/b/memory.max", "max\n"),
            ("/sys/fs/cgroup/a/memory.max", "5000\n"),
            ("/sys/fs/cgroup/a/memory.current", "3000\n"),
            ("/sys/fs/cgroup/a/memory.stat", "anon 1\ninactive_file 400\nactive_file 100\n"),
            ("/sys/fs/cgroup/memory.max", "9000\n"),
        ]);
        assert_eq!(gauges[0].unwrap().free, 2500);
    }

    #[test]
    fn the_level_at_which_a_cgroup_is_throttled_counts() {
        let group = [("/proc/self/cgroup", "0::/\n"), ("/sys/fs/cgroup/memory.max", "9000\n")];
        assert_eq!(gauges_of(&[group[0], group[1], ("/sys/fs/cgroup/memory.high", "7000\n")])[0].unwrap().free, 7000);
    }

    #[test]
    fn without_proc_half_of_the_installed_memory_counts() {
        let half = Gauge { free: addressable(installed().unwrap() / 2), held: None };
        assert_eq!(read_gauges(&|_| String::new()), [Some(half), None, None]);
    }

    #[test]
    fn a_container_of_version_one_sees_its_cgroup_at_the_root() {
        let gauges = gauges_of(&[
            ("/proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/1f\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "5000\n"),
            ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "3000\n"),
            ("/sys/fs/cgroup/memory/memory.stat", "inactive_file 9\ntotal_inactive_file 400\n"),
        ]);
        assert_eq!(gauges[0].unwrap().free, 2400);
    }
}
