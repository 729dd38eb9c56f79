//! Threads, a panic that unwinds, a child process and buffers.
use std::{collections::BTreeMap, panic, process::Command, thread};

#[inline(never)]
fn hold_buffers() -> Vec<Vec<u8>> {
    (0..40).map(|_| vec![1; 1_000_000]).collect()
}

fn count_words() -> BTreeMap<String, u32> {
    let mut counts = BTreeMap::new();
    for i in 0..300_000 {
        *counts.entry(format!("{:x}", i * 31 % 1009)).or_insert(0) += 1;
    }
    counts
}

fn main() {
    let buffers = hold_buffers();
    let workers: Vec<_> = (0..4).map(|_| thread::spawn(count_words)).collect();
    for worker in workers {
        println!("{:?}", worker.join().unwrap().iter().nth(500));
    }
    panic::set_hook(Box::new(|_| {}));
    println!("{}", panic::catch_unwind(|| panic!("on purpose")).is_err());
    let child = Command::new("echo").arg("child").output().unwrap();
    let total: usize = buffers.iter().flatten().map(|&byte| byte as usize).sum();
    println!("{} {}", String::from_utf8_lossy(&child.stdout), total);
}
