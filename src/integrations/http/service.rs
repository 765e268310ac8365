//! Adapts a tower service to hyper, for one connection.
//!
//! tower wants `poll_ready` and then `call` on a `&mut` service, while hyper calls through `&self`
//! and cannot wait. The usual adapter clones the service for each request, but a clone often
//! writes to a reference count that all connections share. So the connection's own service takes
//! each request that it is ready for, and is cloned only for a request that has to wait.

use std::cell::RefCell;
use std::error::Error;
use std::mem;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use hyper::body::Incoming;
use pin_project_lite::pin_project;
use tower_service::Service;

use super::activity::HttpActivity;

pub(super) type BoxError = Box<dyn Error + Send + Sync>;

type Request = hyper::Request<Incoming>;

pub(super) struct Adapter<S> {
    pub(super) service: RefCell<S>,
    pub(super) client: SocketAddr,
    pub(super) activity: Arc<HttpActivity>,
}

impl<S> hyper::service::Service<Request> for Adapter<S>
where
    S: Service<Request, Error: Into<BoxError>> + Clone,
{
    type Response = S::Response;
    type Error = BoxError;
    type Future = ResponseFuture<S>;

    fn call(&self, mut request: Request) -> Self::Future {
        self.activity.note_request(&request);
        request.extensions_mut().insert(self.client);

        let service = &mut *self.service.borrow_mut();
        // If it is not ready, `ResponseFuture` asks again with a real waker.
        let readiness = service.poll_ready(&mut Context::from_waker(Waker::noop()));
        if let Poll::Ready(Ok(())) = readiness {
            let future = service.call(request);
            return ResponseFuture::Called { future };
        }
        // `poll_ready` may have given this service a place in a queue, which a clone would not
        // have. So this one goes with the request, and the connection keeps the clone.
        let service = mem::replace(service, service.clone());
        let waiting = match readiness {
            Poll::Ready(Err(error)) => Err(error.into()),
            _ => Ok(Box::new((service, request))),
        };
        let waiting = Some(waiting);
        ResponseFuture::Unready { waiting }
    }
}

/// A request and the service that it waits for, or why that will never be ready. The box keeps
/// the usual call small.
type Waiting<S> = Result<Box<(S, Request)>, BoxError>;

pin_project! {
    #[project = CallProjection]
    pub(super) enum ResponseFuture<S: Service<Request>> {
        Unready { waiting: Option<Waiting<S>> },
        Called { #[pin] future: S::Future },
    }
}

impl<S: Service<Request, Error: Into<BoxError>>> Future for ResponseFuture<S> {
    type Output = Result<S::Response, BoxError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        loop {
            let waiting = match self.as_mut().project() {
                CallProjection::Called { future } => return future.poll(cx).map_err(Into::into),
                CallProjection::Unready { waiting } => waiting,
            };
            if let Some(Ok(pair)) = waiting {
                ready!(pair.0.poll_ready(cx)).map_err(Into::into)?;
            }
            let (mut service, request) = *waiting.take().expect("polled after its end")?;
            let future = service.call(request);
            self.set(ResponseFuture::Called { future });
        }
    }
}
