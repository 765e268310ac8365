//! A program for tokio, with only its attribute changed, behaves as it does on tokio.
//!
//! Each program runs under both attributes, so that a test cannot expect what tokio does not do.

/// Makes a module with two tests of each `async fn`: one on tokio, and one on skua. Each has two
/// workers, and is started by the `run` that is in scope.
macro_rules! on_both {
    ($($program:ident),+ $(,)?) => {$(
        mod $program {
            #[test]
            fn on_tokio() {
                #[tokio::main(flavor = "multi_thread", worker_threads = 2)]
                async fn main() {
                    super::$program().await;
                }
                super::run(main);
            }

            #[test]
            fn on_skua() {
                #[skua::main(flavor = "multi_thread", worker_threads = 2)]
                async fn main() {
                    super::$program().await;
                }
                super::run(main);
            }
        }
    )+};
}

mod jobs;
mod postgres;
mod servers;
mod tasks;
mod tls;
