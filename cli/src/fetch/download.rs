//! Copies an archive from a file or an address, and takes its digest on the way.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use sha2::{Digest, Sha256};
use sifopt_collection::files;
use ureq::http::Uri;
use ureq::tls::TlsConfig;
use ureq::{Agent, Proxy};

use super::unwritable;
use crate::failure::Failure;
use crate::terminal;

/// A server that sends nothing for this long is given up on.
const PATIENCE: Duration = Duration::from_secs(60);
const MOST_REDIRECTS: u32 = 10;
const OFFLINE_HELP: &str =
    "nothing was changed; try again, or download the archive in another way and give --from FILE";

/// Writes `source` to `target`, and returns its SHA-256 digest in hexadecimal.
pub(super) fn copy(source: &Path, target: &Path) -> Result<String, Failure> {
    let url = source.to_str().filter(|text| text.contains("://"));
    let (url, path) = match url.and_then(|url| url.strip_prefix("file://")) {
        Some(path) => (None, Path::new(path)),
        None => (url, source),
    };
    let unreadable = |cause| match url {
        Some(url) => failed(url, cause),
        None => Failure::reading(path, &cause),
    };
    let (mut reader, length) = match url {
        Some(url) => request(url)?,
        None => (files::open(path)?, path.metadata().ok().map(|data| data.len())),
    };
    let bar = match length {
        Some(length) => {
            terminal::progress_bar(length, "fetching [{bar:30}] {bytes}/{total_bytes}, {eta} left")
        }
        None => terminal::progress_bar(u64::MAX, "fetching {bytes}, {bytes_per_sec}"),
    };
    let mut file = File::create(target).map_err(|cause| unwritable(target, &cause))?;
    let (mut digest, mut buffer) = (Sha256::new(), vec![0; files::BUFFER_SIZE]);
    loop {
        let bytes = match reader.read(&mut buffer) {
            Ok(0) => return Ok(format!("{:x}", digest.finalize())),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            count => &buffer[..count.map_err(unreadable)?],
        };
        digest.update(bytes);
        file.write_all(bytes).map_err(|cause| unwritable(target, &cause))?;
        bar.inc(bytes.len() as u64);
    }
}

fn failed(url: &str, cause: io::Error) -> Failure {
    let cause = match cause.kind() {
        io::ErrorKind::UnexpectedEof => "the connection ended before the whole archive had come".to_owned(),
        _ => cause.to_string(),
    };
    Failure::input("download", format!("cannot download {url}: {cause}")).with_help(OFFLINE_HELP)
}

/// The body at an address, and its length if the server gives one.
fn request(url: &str) -> Result<(Box<dyn Read>, Option<u64>), Failure> {
    let uri = url.parse::<Uri>().ok().filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
    let uri = uri.ok_or_else(|| Failure::usage(format!("`{url}` is not an http or https address")))?;
    let proxy = proxy_for(&uri)?;
    let through = proxy
        .as_ref()
        .map_or(String::new(), |proxy| format!(" through the proxy {}:{}", proxy.host(), proxy.port()));
    let failure = |cause| failed(&format!("{url}{through}"), cause);
    let tls = tls();
    if uri.scheme_str() == Some("https") && tls.is_none() {
        return Err(failure(io::Error::other(
            "this processor lacks the instructions that sifopt's TLS needs",
        )));
    }
    let agent: Agent = Agent::config_builder()
        .user_agent(concat!("sifopt/", env!("CARGO_PKG_VERSION")))
        .proxy(proxy)
        // A redirection may lead to https.
        .max_redirects(if tls.is_some() { MOST_REDIRECTS } else { 0 })
        .tls_config(tls.unwrap_or_default())
        .timeout_resolve(Some(PATIENCE))
        .timeout_connect(Some(PATIENCE))
        .timeout_per_read(Some(PATIENCE))
        .build()
        .into();
    let body = agent.get(uri).call().map_err(|cause| failure(cause.into_io()))?.into_body();
    let length = body.content_length();
    Ok((Box::new(body.into_reader()), length))
}

/// The proxy that the environment names for this scheme, as curl chooses it.
fn proxy_for(uri: &Uri) -> Result<Option<Proxy>, Failure> {
    // ureq's own choice ignores the scheme, but knows `NO_PROXY` and the settings of Windows.
    let general = Proxy::try_from_env();
    if general.as_ref().is_some_and(|proxy| proxy.is_no_proxy(uri)) {
        return Ok(None);
    }
    let named = |scheme: &str| {
        let names = [format!("{scheme}_proxy"), format!("{}_PROXY", scheme.to_ascii_uppercase())];
        names
            .into_iter()
            .find_map(|name| Some((std::env::var(&name).ok().filter(|value| !value.is_empty())?, name)))
    };
    match named(uri.scheme_str().unwrap_or_default()).or_else(|| named("all")) {
        // The value may hold a password, so the message leaves it out.
        Some((value, name)) => Proxy::new(&value)
            .map(Some)
            .map_err(|_| Failure::usage(format!("{name} is not the address of a proxy"))),
        None => Ok(general.filter(|_| named("http").or(named("https")).is_none())),
    }
}

/// TLS with the system's certificates. graviola needs instructions that most processors since 2014 have.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn tls() -> Option<TlsConfig> {
    #[cfg(target_arch = "x86_64")]
    let is_supported = {
        use std::arch::is_x86_feature_detected as has;
        has!("aes") && has!("pclmulqdq") && has!("bmi1") && has!("adx") && has!("avx2")
    };
    #[cfg(target_arch = "aarch64")]
    let is_supported = {
        use std::arch::is_aarch64_feature_detected as has;
        has!("neon") && has!("aes") && has!("pmull") && has!("sha2")
    };
    let builder = TlsConfig::builder().root_certs(ureq::tls::RootCerts::PlatformVerifier);
    is_supported.then(|| {
        builder.unversioned_rustls_crypto_provider(rustls_graviola::default_provider().into()).build()
    })
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn tls() -> Option<TlsConfig> {
    None
}
