//! What `docs/services.md` says still differs from tokio in the default flavor, and its remedies.

use std::rc::Rc;

use axum::Router;
use axum::http::Version;
use axum::routing::get;
use tokio::task::{LocalSet, block_in_place, spawn_local};

use crate::places::{everywhere, once};
use crate::server::{Server, client, listen};
use support::{Count, named, thread_name, watched};

#[test]
fn axums_own_serve_works() {
    everywhere(async || {
        let (listener, address) = listen().await;
        let app = Router::new().route("/", get(async || "ok"));
        skua::spawn(axum::serve(listener, app).into_future());
        let request = client(Version::HTTP_11).get(format!("http://{address}/"));
        assert_eq!(request.send().await.unwrap().text().await.unwrap(), "ok");
    });
}

#[test]
fn a_task_of_tokios_runs_on_the_pool_and_needs_skuas_block_in_place() {
    watched(|| {
        named("mine").block_on(async {
            let name = tokio::spawn(async { skua::block_in_place(thread_name) });
            assert!(name.await.unwrap().starts_with("mine"));
            let refused = tokio::spawn(async { block_in_place(|| ()) });
            assert!(refused.await.unwrap_err().is_panic());
        });
    });
}

#[test]
fn a_local_set_runs_tasks_that_are_not_send() {
    once(async || {
        let tasks = async {
            let local = Rc::new(7);
            let task = spawn_local(async move {
                tokio::time::sleep(std::time::Duration::from_millis(1)).await;
                local
            });
            task.await.unwrap()
        };
        assert_eq!(*LocalSet::new().run_until(tasks).await, 7);
    });
}

#[test]
fn a_router_builds_its_layers_once_only_if_it_ends_with_its_state() {
    once(async || {
        for has_state in [true, false] {
            let built = Count::new();
            let layer = tower::layer::layer_fn(move |route| {
                built.bump();
                route
            });
            let app = Router::new().route("/", get(async || ())).layer(layer);
            let server = Server::start(if has_state { app.with_state(()) } else { app }).await;
            let before = built.get();
            server.get(&client(Version::HTTP_11), "/").await.unwrap();
            assert_eq!(built.get() == before, has_state);
        }
    });
}
