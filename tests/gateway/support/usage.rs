//! What a gateway takes from the machine, read from Linux's `/proc`.

use std::fs;

use super::gateway::Gateway;

impl Gateway {
    /// The most memory that it has held, in MiB.
    pub fn peak_memory(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let line = status.lines().find(|line| line.starts_with("VmHWM:")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() / 1024
    }

    /// The processor time that it has used, in hundredths of a second.
    pub fn processor_time(&self) -> u64 {
        processor_time(self.pid())
    }

    /// Whether none of its threads is running or waiting for a processor.
    pub fn is_idle(&self) -> bool {
        let threads = fs::read_dir(format!("/proc/{}/task", self.pid())).unwrap().flatten();
        let mut stats = threads.filter_map(|thread| fs::read_to_string(thread.path().join("stat")).ok());
        stats.all(|stat| !after_name(&stat).starts_with('R'))
    }
}

/// The processor time that a process has used, in hundredths of a second.
pub fn processor_time(pid: u32) -> u64 {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    after_name(&stat).split(' ').skip(11).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
}

fn after_name(stat: &str) -> &str {
    stat.rsplit_once(") ").unwrap().1
}
