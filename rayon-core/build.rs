//! Cargo allows the key `links` only beside a build script. The key keeps a second rayon-core, with a
//! global pool of its own, out of the program.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
}
