//! `fetch`, with archives and a loopback server that the tests make. No test uses a default address.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use sha2::{Digest, Sha256};
use tar::{EntryType, Header};

use crate::sandbox::*;

/// A path, and the text of a file or the target of a link.
type Member<'a> = (&'a str, EntryType, &'a str);

fn problem<'a>(path: &'a str, name: &str) -> Member<'a> {
    (path, EntryType::Regular, example(name))
}

/// The headers are filled in directly, since the `tar` crate refuses to write a bad path.
fn tar(members: &[Member]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for &(path, kind, text) in members {
        let (mut header, (link, contents)) =
            (Header::new_gnu(), if kind.is_file() { ("", text) } else { (text, "") });
        header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
        header.set_link_name_literal(link).unwrap();
        header.set_entry_type(kind);
        header.set_size(contents.len() as u64);
        header.set_cksum();
        archive.append(&header, contents.as_bytes()).unwrap();
    }
    archive.into_inner().unwrap()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(bytes).unwrap();
    gzip.finish().unwrap()
}

fn collection() -> Vec<u8> {
    gzipped(&tar(&[
        problem("set-1.0/FIRST.SIF", "rosenbrock"),
        problem("set-1.0/SECOND.SIF", "can"),
        ("set-1.0/ALIAS.SIF", EntryType::Symlink, "SECOND.SIF"),
        ("set-1.0/._FIRST.SIF", EntryType::Regular, "not a problem"),
        ("set-1.0/README", EntryType::Regular, "Three problems."),
    ]))
}

fn fetch(source: &str, archive: &[u8]) -> String {
    format!("fetch --from {source} --sha256 {:x}", Sha256::digest(archive))
}

/// Answers every request with `status`, the length of `body`, and its first `sent` bytes. It acts as a proxy too.
fn serve(status: &'static str, body: Vec<u8>, sent: usize) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
            let mut request = || lines.by_ref().take_while(|line| !line.is_empty()).collect::<String>();
            if request().starts_with("CONNECT") {
                stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
                request();
            }
            let head = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n", body.len());
            let _ = stream.write_all(&[head.as_bytes(), &body[..sent.min(body.len())]].concat());
        }
    });
    address
}

fn listed(sandbox: &Sandbox) -> Vec<String> {
    let rows = lines(&sandbox.run("list --json").expect(0).out);
    rows.iter().map(|row| row["name"].as_str().unwrap().to_owned()).collect()
}

/// A sandbox that has fetched [`collection`].
fn fetched() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("set.tar.gz", collection());
    assert_eq!(sandbox.json(&fetch("set.tar.gz", &collection()))["problems"], 3);
    sandbox
}

#[track_caller]
fn assert_unchanged(sandbox: &Sandbox) {
    assert_eq!(listed(sandbox), ["CAN", "ROSENBROCK", "CAN"]);
    let mut files: Vec<_> =
        fs::read_dir(sandbox.path("data")).unwrap().map(|file| file.unwrap().file_name()).collect();
    files.sort();
    assert_eq!(files, [".cutest.lock", "cutest"]);
}

#[test]
fn a_downloaded_collection_is_found_by_name_after_mastsif() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.error("solve FIRST", 3)["help"], "sifopt fetch");
    let command = fetch(&serve("200 OK", collection(), usize::MAX), &collection());
    assert_eq!(sandbox.json(&command)["changed"], true);
    assert_eq!(sandbox.json("solve first")["status"], "converged");
    assert_unchanged(&sandbox);

    sandbox.write("own/FIRST.SIF", example("valley"));
    let with_own = |arguments| Ran::of(sandbox.command(arguments).env("MASTSIF", "own"), "").expect(0);
    assert_eq!(with_own("info FIRST --json").document()["name"], "VALLEY");
    assert_eq!(
        lines(&with_own("list --json").out).iter().map(|row| &row["name"]).collect::<Vec<_>>(),
        ["VALLEY", "CAN", "CAN"]
    );
}

#[test]
fn a_second_fetch_does_only_what_is_needed() {
    let sandbox = fetched();
    assert_eq!(sandbox.json(&fetch("absent.tar.gz", &collection()))["changed"], false);
    fs::remove_file(sandbox.path("data/cutest/FIRST.SIF")).unwrap();
    sandbox.write("data/.cutest.partial/new/LEFT.SIF", "from a fetch that was killed");
    assert_eq!(sandbox.json(&fetch("set.tar.gz", &collection()))["changed"], true);
    assert_unchanged(&sandbox);

    let newer = tar(&[problem("./VALLEY.SIF", "valley")]);
    sandbox.write("newer.tar", &newer);
    sandbox.json(&fetch("newer.tar", &newer));
    assert_eq!(listed(&sandbox), ["VALLEY"]);
}

#[test]
fn a_failed_download_leaves_the_collection_as_it_was() {
    let (sandbox, newer) = (fetched(), gzipped(&tar(&[problem("VALLEY.SIF", "valley")])));
    for (address, code, cause) in [
        (serve("200 OK", newer.clone(), 100), "download", "before the whole archive"),
        (serve("404 Not Found", Vec::new(), 0), "download", "404"),
        (serve("200 OK", b"<html>Log in</html>".to_vec(), usize::MAX), "digest", "SHA-256"),
    ] {
        let error = sandbox.error(&fetch(&address, &newer), 3);
        assert_eq!(error["code"], code);
        assert_says(&error["message"], cause);
        assert_unchanged(&sandbox);
    }
    assert_eq!(sandbox.error("fetch --from set.tar.gz", 3)["code"], "digest");
}

#[test]
fn a_bad_archive_leaves_the_collection_as_it_was() {
    let (sandbox, good) = (fetched(), problem("a/VALLEY.SIF", "valley"));
    let outside = sandbox.path("OUT.SIF").display().to_string();
    let (whole, packed) = (tar(&[good]), gzipped(&tar(&[good])));
    for (archive, cause) in [
        (tar(&[good, problem("a/../../OUT.SIF", "can")]), "path that leaves"),
        (tar(&[good, problem(&outside, "can")]), "path that leaves"),
        (
            tar(&[good, ("a/up", EntryType::Symlink, "../.."), problem("a/up/OUT.SIF", "can")]),
            "link that leaves",
        ),
        (tar(&[good, ("a/B.SIF", EntryType::Link, &outside)]), "link that leaves"),
        (tar(&[good, ("a/B.SIF", EntryType::Symlink, "B.SIF")]), "file that it lacks"),
        (tar(&[good, problem("b/VALLEY.SIF", "can")]), "two problems"),
        (tar(&[("README", EntryType::Regular, "")]), "holds no"),
        (whole[..700].to_vec(), "not a whole"),
        (whole[..whole.len() - 1024].to_vec(), "not a whole"),
        (packed[..packed.len() - 4].to_vec(), "not a whole"),
    ] {
        sandbox.write("bad.tar", &archive);
        assert_says(&sandbox.error(&fetch("bad.tar", &archive), 3)["message"], cause);
        assert_unchanged(&sandbox);
    }
    assert!(!sandbox.path("OUT.SIF").exists());
}

#[test]
#[cfg(unix)]
fn a_failed_write_leaves_the_collection_as_it_was() {
    let (sandbox, long) = (fetched(), "*\n".repeat(50_000));
    let archive = gzipped(&tar(&[problem("A.SIF", "can"), ("B.SIF", EntryType::Regular, &long)]));
    sandbox.write("large.tar.gz", &archive);
    let script = format!("trap '' XFSZ; ulimit -f 20; exec \"$0\" {}", fetch("large.tar.gz", &archive));
    assert_says(
        Ran::of(sandbox.program("sh").args(["-c", &script, PROGRAM]), "").expect(3).err,
        "cannot write",
    );
    assert_unchanged(&sandbox);
}

#[test]
fn fetches_at_once_take_turns() {
    let sandbox = Sandbox::new();
    let command = fetch(&serve("200 OK", collection(), usize::MAX), &collection());
    let changes = std::thread::scope(|scope| {
        let runs = [(); 4].map(|()| scope.spawn(|| sandbox.json(&command)["changed"] == true));
        runs.map(|run| usize::from(run.join().unwrap()))
    });
    assert_eq!(changes.iter().sum::<usize>(), 1);
    assert_unchanged(&sandbox);
}

#[test]
fn a_users_own_folder_is_not_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("data/cutest/MINE.SIF", example("can"));
    sandbox.write("set.tar.gz", collection());
    assert_says(&sandbox.error(&fetch("set.tar.gz", &collection()), 3)["message"], "not replaced");
    assert_eq!(sandbox.read("data/cutest/MINE.SIF"), example("can"));
}

#[test]
fn the_proxy_for_the_scheme_is_used() {
    let (full, empty) = (serve("200 OK", collection(), usize::MAX), serve("404 Not Found", Vec::new(), 0));
    for (server, variables) in [
        (&empty, vec![("http_proxy", &full[..]), ("HTTPS_PROXY", &empty)]),
        (&empty, vec![("ALL_PROXY", &full[..])]),
        (&full, vec![("HTTPS_PROXY", &empty[..])]),
        (&full, vec![("HTTP_PROXY", &empty[..]), ("NO_PROXY", "127.0.0.1")]),
    ] {
        let sandbox = Sandbox::new();
        Ran::of(sandbox.command(&fetch(server, &collection())).envs(variables), "").expect(0);
        assert_unchanged(&sandbox);
    }
}
