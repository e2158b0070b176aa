//! Strings that threads make and the main thread drops; or, on request, a stack overflow.
use std::{collections::BTreeMap, env, sync::mpsc, thread};

fn descend(depth: u64) -> u64 {
    let frame = [depth; 64];
    let read = || unsafe { std::ptr::read_volatile(&frame) }[0];
    if read() == u64::MAX {
        return 0;
    }
    descend(depth + 1) ^ read()
}

fn main() {
    let rounds: usize = match env::args().nth(1).unwrap().parse() {
        Ok(number) => number,
        Err(_) => return println!("{}", descend(0)),
    };
    let (sender, receiver) = mpsc::channel();
    for letter in ["a", "b", "c", "d"] {
        let sender = sender.clone();
        thread::spawn(move || {
            for n in 0..rounds * 10_000 {
                sender.send(letter.repeat(n * 7919 % 300)).unwrap();
            }
        });
    }
    drop(sender);
    let mut counts = BTreeMap::new();
    for word in receiver {
        *counts.entry(word).or_insert(0) += 1;
    }
    println!("{} {:?}", counts.len(), counts.values().max());
}
