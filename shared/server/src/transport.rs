//! HTTP and TLS, with a bound on all that a client can make the server hold.

use std::{
    convert::Infallible,
    net::{self, IpAddr},
    path::Path,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use anyhow::{Result, anyhow};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::{
    Request, StatusCode,
    body::{Body, Bytes, Incoming},
    http::request::Parts,
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpListener,
    runtime,
    sync::Semaphore,
    task,
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;

use crate::{
    api::{self, Api},
    guard::header,
    reply::{Refusal, Reply},
};

const MOST_BODY_BYTES: usize = 2 << 20;
const MOST_HEAD_BYTES: usize = 32 << 10;
/// This stays under the usual limit of 1,024 open files.
const MOST_CONNECTIONS: usize = 900;
const STORE_THREADS: usize = 32;
/// For a handshake, a head or a body, and for a connection to lie idle.
const TIMEOUT: Duration = Duration::from_secs(30);
/// After this a connection closes, which also frees one whose client has stopped reading.
const CONNECTION_LIFE: Duration = Duration::from_secs(600);
const STOP_CHECK: Duration = Duration::from_millis(100);

pub(crate) fn acceptor(chain: &Path, key: &Path) -> Result<TlsAcceptor> {
    let unreadable = |path: &Path, what, error| anyhow!("{}: {error}; name a PEM file with the {what}", path.display());
    let certificates = CertificateDer::pem_file_iter(chain).and_then(Iterator::collect);
    let certificates = certificates.map_err(|error| unreadable(chain, "certificate", error))?;
    let private_key = PrivateKeyDer::from_pem_file(key).map_err(|error| unreadable(key, "private key", error))?;
    let config = ServerConfig::builder_with_provider(mi_history::cryptography())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(certificates, private_key)
        .map_err(|error| anyhow!("{}: {error}; name the certificate of the key {}", chain.display(), key.display()))?;
    Ok(Arc::new(config).into())
}

pub(crate) fn serve(
    listener: net::TcpListener,
    tls: Option<TlsAcceptor>,
    api: Arc<Api>,
    stop: &AtomicBool,
) -> Result<()> {
    listener.set_nonblocking(true)?;
    let runtime = runtime::Builder::new_current_thread().enable_all().max_blocking_threads(STORE_THREADS).build()?;
    let outcome = runtime.block_on(async {
        task::spawn(accept(TcpListener::from_std(listener)?, tls, api));
        while !stop.load(Ordering::Relaxed) {
            sleep(STOP_CHECK).await;
        }
        Ok(())
    });
    runtime.shutdown_timeout(Duration::from_secs(2));
    outcome
}

async fn accept(listener: TcpListener, tls: Option<TlsAcceptor>, api: Arc<Api>) {
    let permits = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(permit) = Arc::clone(&permits).acquire_owned().await {
        let Ok((stream, peer)) = listener.accept().await else {
            // Out of files, until some connection closes.
            sleep(STOP_CHECK).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let (tls, api) = (tls.clone(), Arc::clone(&api));
        task::spawn(async move {
            match tls {
                None => serve_connection(stream, peer.ip(), api).await,
                Some(tls) => {
                    if let Ok(Ok(stream)) = timeout(TIMEOUT, tls.accept(stream)).await {
                        serve_connection(stream, peer.ip(), api).await;
                    }
                }
            }
            drop(permit);
        });
    }
}

async fn serve_connection(stream: impl AsyncRead + AsyncWrite + Unpin, peer: IpAddr, api: Arc<Api>) {
    let service = service_fn(|request: Request<Incoming>| {
        let api = Arc::clone(&api);
        async move {
            let (head, mut body) = request.into_parts();
            let awaits_continue = header(&head, "expect").is_some();
            let outcome = respond(api, peer, head, &mut body).await;
            if outcome.is_err() && !awaits_continue {
                // A client that is still sending would see a reset instead of the reason.
                let _ = timeout(TIMEOUT / 6, async { while let Some(Ok(_)) = body.frame().await {} }).await;
            }
            Ok::<_, Infallible>(outcome.unwrap_or_else(Reply::from))
        }
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(TIMEOUT).max_buf_size(MOST_HEAD_BYTES).half_close(true);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    if timeout(CONNECTION_LIFE, &mut connection).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(TIMEOUT, connection).await;
    }
}

async fn respond(api: Arc<Api>, peer: IpAddr, head: Parts, body: &mut Incoming) -> Result<Reply, Refusal> {
    // hyper's own limit is checked only between reads, so a larger head that comes at once gets past it.
    let header_bytes: usize = head.headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum();
    if head.uri.to_string().len() + header_bytes > MOST_HEAD_BYTES {
        let reason = format!("send at most {} KiB of headers", MOST_HEAD_BYTES >> 10);
        return Err(Refusal(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, reason));
    }
    api.guard.check_host(&head)?;
    if let Some(file) = api::page_file(&head) {
        return Ok(file);
    }
    let access = api.guard.admit(&head, peer)?;
    let body = read(body).await?;
    task::spawn_blocking(move || api.answer(&head, &access, &body)).await.map_err(anyhow::Error::from)?
}

async fn read(body: &mut Incoming) -> Result<Bytes, Refusal> {
    let too_large = || Refusal(StatusCode::PAYLOAD_TOO_LARGE, format!("send at most {} MiB", MOST_BODY_BYTES >> 20));
    if body.size_hint().lower() > MOST_BODY_BYTES as u64 {
        return Err(too_large());
    }
    match timeout(TIMEOUT, Limited::new(body, MOST_BODY_BYTES).collect()).await {
        Ok(Ok(whole)) => Ok(whole.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        _ => Err(Refusal(StatusCode::REQUEST_TIMEOUT, "the body did not come whole; send it again".into())),
    }
}
