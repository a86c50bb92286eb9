//! How much memory this process could still take, by each limit that the system puts on it.

use std::path::Path;

/// What is assumed to be free where the system does not say.
const GUESS: usize = 4 << 30;

/// One limit on memory, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gauge {
    /// What is left under it.
    pub(super) free: usize,
    /// What this process holds of it, if that is known.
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
    let held = |name| number_after(&status, name).map(|kib| kib << 10);
    let available = number_after(&read("/proc/meminfo".as_ref()), "MemAvailable:").map(|kib| kib << 10);
    let free = available.into_iter().chain(free_in_cgroups(read)).min().unwrap_or(GUESS);
    let under = |limit, name| {
        let free = number_after(&limits, limit)?.saturating_sub(held(name)?);
        Some(Gauge { free, held: held(name) })
    };
    [
        Some(Gauge { free, held: held("RssAnon:") }),
        under("Max address space", "VmSize:"),
        under("Max data size", "VmData:"),
    ]
}

/// The least that is free in this process's cgroup and those above it. Cached files that can be dropped count as free.
fn free_in_cgroups(read: &Files<'_>) -> Option<usize> {
    let free_in = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, usage, prefix) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "memory.current", ""),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
            }
            _ => return None,
        };
        let free_at = |group: &Path| {
            let file = |name| read(&Path::new(root).join(group).join(name));
            let (limit, stat) = (number_after(&file(limit), "")?, file("memory.stat"));
            let cached = |kind| number_after(&stat, &format!("{prefix}{kind}_file ")).unwrap_or(0);
            let used = number_after(&file(usage), "").unwrap_or(0);
            Some(limit.saturating_sub(used.saturating_sub(cached("inactive") + cached("active"))))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(free_at).min()
    };
    read("/proc/self/cgroup".as_ref()).lines().filter_map(free_in).min()
}

/// The first word after `name`, on the first line that begins with it. `max` and `unlimited` give `None`.
fn number_after(text: &str, name: &str) -> Option<usize> {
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
