//! Unpacks a tar archive, gzipped or not, into one flat folder.
//!
//! Only the last part of a member's path is used, and a link becomes a copy, so nothing can be
//! written outside the folder. An archive that tries to is refused all the same.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};

use flate2::bufread::MultiGzDecoder;
use sifopt_collection::{files, stem};
use tar::{Archive, EntryType};

use super::unwritable;
use crate::failure::Failure;
use crate::terminal;

/// The most links that lead to one file. More means a circle.
const LONGEST_CHAIN: usize = 40;

struct Unpacker<'a> {
    folder: &'a Path,
    /// The archive's name, for messages.
    source: &'a str,
    /// The member that each file of the folder comes from, by the file's name.
    origins: HashMap<String, PathBuf>,
    /// Each link's target, from the top of the archive.
    links: HashMap<PathBuf, PathBuf>,
}

/// Makes `folder`, with every file of `archive` directly in it. `source` is the archive's name for messages.
pub(super) fn flatten(archive: &Path, folder: &Path, source: &str) -> Result<(), Failure> {
    let mut unpacker = Unpacker { folder, source, origins: HashMap::new(), links: HashMap::new() };
    fs::create_dir(folder).map_err(|cause| unwritable(folder, &cause))?;
    let file = File::open(archive).map_err(|cause| Failure::reading(archive, &cause))?;
    let bar = terminal::progress_bar(
        file.metadata().map_or(0, |data| data.len()),
        "unpacking [{bar:30}] {percent}%",
    );
    let mut stored = BufReader::new(bar.wrap_read(file));
    let is_gzipped = stored.fill_buf().is_ok_and(|start| start.starts_with(&[0x1f, 0x8b]));
    let tar: Box<dyn Read> =
        if is_gzipped { Box::new(MultiGzDecoder::new(stored)) } else { Box::new(stored) };
    let mut tar = Archive::new(tar);
    for member in tar.entries().map_err(|cause| unpacker.damaged(&cause))? {
        unpacker.add(member.map_err(|cause| unpacker.damaged(&cause))?)?;
    }
    // Only the end of the stream has gzip's checksum. A tar file that was cut between two members lacks its last empty block.
    match io::copy(&mut tar.into_inner(), &mut io::sink()) {
        Ok(0) if !is_gzipped => Err(unpacker.damaged(&io::ErrorKind::UnexpectedEof.into())),
        Ok(_) => unpacker.copy_links(),
        Err(cause) => Err(unpacker.damaged(&cause)),
    }
}

/// `path` as seen from the top of the archive, where it is written from `start`. `None` if it leads outside.
fn inside(start: &Path, path: &Path) -> Option<PathBuf> {
    let mut resolved = start.to_owned();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if resolved.pop() => {}
            // Windows would take these for a folder or a drive.
            Component::Normal(name) if !name.to_string_lossy().contains(['\\', ':']) => resolved.push(name),
            _ => return None,
        }
    }
    Some(resolved)
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn is_problem(name: &str) -> bool {
    stem(name) != name
}

impl Unpacker<'_> {
    fn refusal(&self, fault: impl std::fmt::Display) -> Failure {
        Failure::input("archive", format!("{} {fault}", self.source)).with_help("nothing was changed")
    }

    fn damaged(&self, cause: &io::Error) -> Failure {
        self.refusal(format_args!("is not a whole tar or tar.gz archive: {cause}"))
    }

    fn add(&mut self, mut member: tar::Entry<impl Read>) -> Result<(), Failure> {
        let written = member.path().map_err(|cause| self.damaged(&cause))?.into_owned();
        let escapes =
            |what| self.refusal(format_args!("has a {what} that leaves its folder: {}", written.display()));
        let path = inside(Path::new(""), &written).ok_or_else(|| escapes("path"))?;
        let kind = member.header().entry_type();
        if kind.is_symlink() || kind.is_hard_link() {
            let target = member.link_name().map_err(|cause| self.damaged(&cause))?.unwrap_or_default();
            let start = path.parent().filter(|_| kind.is_symlink()).unwrap_or(Path::new(""));
            let target = inside(start, &target).ok_or_else(|| escapes("link"))?;
            self.links.insert(path, target);
        } else if matches!(kind, EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse)
            && self.claim(&path)?
        {
            let size = member.size();
            self.write(&path, &mut member, size)?;
        }
        Ok(())
    }

    /// Whether a member is to be written. Hidden files are not, nor is a second `README` or the like.
    fn claim(&mut self, path: &Path) -> Result<bool, Failure> {
        let name = file_name(path);
        if name.is_empty() || path.iter().any(|part| part.as_encoded_bytes().starts_with(b".")) {
            return Ok(false);
        }
        let depth = |path: &Path| path.components().count();
        match self.origins.get(&name) {
            // Of two files of one name, the one nearer the top is the collection's.
            Some(first) if depth(first) < depth(path) => return Ok(false),
            Some(first) if depth(first) == depth(path) && first != path => {
                let fault =
                    format!("has two problems of one name: {} and {}", first.display(), path.display());
                return if is_problem(&name) { Err(self.refusal(fault)) } else { Ok(false) };
            }
            _ => self.origins.insert(name, path.to_owned()),
        };
        Ok(true)
    }

    fn write(&self, path: &Path, contents: &mut dyn Read, size: u64) -> Result<(), Failure> {
        let target = self.folder.join(file_name(path));
        let failure = |cause| unwritable(&target, &cause);
        let mut file = File::create(&target).map_err(failure)?;
        let (mut buffer, mut left) = (vec![0; files::BUFFER_SIZE], size);
        while left > 0 {
            let piece = &mut buffer[..left.min(files::BUFFER_SIZE as u64) as usize];
            contents.read_exact(piece).map_err(|cause| self.damaged(&cause))?;
            file.write_all(piece).map_err(failure)?;
            left -= piece.len() as u64;
        }
        // A network file system may find its disk full only at the close, whose error Rust drops.
        drop(file);
        let is_whole = fs::metadata(&target).map_err(failure)?.len() == size;
        if is_whole { Ok(()) } else { Err(failure(io::ErrorKind::StorageFull.into())) }
    }

    fn copy_links(mut self) -> Result<(), Failure> {
        let links = std::mem::take(&mut self.links);
        let mut problems: Vec<_> = links.keys().filter(|link| is_problem(&file_name(link))).collect();
        problems.sort();
        for link in problems {
            let chain = std::iter::successors(Some(link), |path| links.get(*path));
            let target = chain
                .take(LONGEST_CHAIN)
                .last()
                .filter(|&path| self.origins.get(&file_name(path)) == Some(path));
            let Some(target) = target.map(|target| file_name(target)) else {
                return Err(
                    self.refusal(format_args!("has a link to a file that it lacks: {}", link.display()))
                );
            };
            if target != file_name(link) && self.claim(link)? {
                let copy = self.folder.join(file_name(link));
                fs::copy(self.folder.join(target), &copy).map_err(|cause| unwritable(&copy, &cause))?;
            }
        }
        Ok(())
    }
}
