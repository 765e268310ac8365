//! A conversation with tonic's health service, whichever server has it.

use tonic::transport::Endpoint;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_health::server::HealthReporter;

/// Makes one call with a single answer, and one with a stream of them.
pub async fn assert_answers_and_streams(url: String, reporter: &HealthReporter) {
    let endpoint = Endpoint::from_shared(url).unwrap();
    let mut client = HealthClient::new(endpoint.connect().await.unwrap());

    let answer = client.check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(answer.get_ref().status(), ServingStatus::Serving);

    let changes = client.watch(HealthCheckRequest::default()).await;
    let mut changes = changes.unwrap().into_inner();
    let mut next = async || changes.message().await.unwrap().unwrap().status();
    assert_eq!(next().await, ServingStatus::Serving);
    let down = tonic_health::ServingStatus::NotServing;
    reporter.set_service_status("", down).await;
    assert_eq!(next().await, ServingStatus::NotServing);
}
