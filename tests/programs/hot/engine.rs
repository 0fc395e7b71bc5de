//! A Rust thread whose functions allocate if there is an argument.
use std::hint::black_box;

trait Voice {
    fn render(&self, dirty: bool);
}

struct Sine;

impl Voice for Sine {
    #[inline(never)]
    fn render(&self, dirty: bool) {
        if black_box(dirty) {
            black_box(vec![1u8; 24]);
        }
    }
}

fn main() {
    let dirty = std::env::args().count() > 1;
    let builder = std::thread::Builder::new().name("audio".into());
    builder.spawn(move || Sine.render(dirty)).unwrap().join().unwrap();
}
