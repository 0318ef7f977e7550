//! The `.sifb` format: a decoded problem in one file. `docs/binary-format.md` gives the layout.

mod arrays;
mod pages;
mod records;
mod stream;

use std::io::{self, Write};

use sifopt_parser::model::Model;

use crate::{Diagnostic, Problem};
use stream::{Reader, Stored, Writer};

/// The version of the `.sifb` format that this release writes. It reads every earlier one too.
pub const FORMAT_VERSION: u32 = 2;

/// The first byte is not text, and a transfer that changes line ends breaks the last three.
const SIGNATURE: &[u8; 8] = b"\x89SIFB\r\n\x1a";

/// Whether a file that starts with these bytes is a `.sifb` file. Eight are enough.
pub fn is_binary(start: &[u8]) -> bool {
    start.starts_with(&SIGNATURE[..5])
}

impl Problem {
    /// Writes the problem, with its warnings, in the `.sifb` format.
    pub fn write_to(&self, mut output: impl Write) -> io::Result<()> {
        let mut writer = Writer::new(&mut output);
        writer.bytes(SIGNATURE);
        FORMAT_VERSION.write(&mut writer);
        self.model().write(&mut writer);
        Diagnostic::write_list(self.warnings(), &mut writer);
        self.model().maximize.write(&mut writer);
        self.model().known_objectives.write(&mut writer);
        writer.finish()
    }

    /// The problem, with its warnings, in the `.sifb` format.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write_to(&mut bytes).expect("a vector takes every write");
        bytes
    }

    /// Reads a `.sifb` file. Nothing in it is trusted.
    ///
    /// # Errors
    /// With the code `newer-binary` if a later release wrote it, else `damaged-binary`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Diagnostic> {
        let damaged = |fault| {
            Diagnostic::error("damaged-binary", format!("this .sifb file is damaged: {fault}"))
                .with_help("decode the SIF file again")
        };
        let mut reader = Reader::new(bytes);
        if reader.bytes(SIGNATURE.len()) != Ok(SIGNATURE) {
            return Err(damaged("it does not start with the signature"));
        }
        match u32::read(&mut reader).map_err(damaged)? {
            0 => Err(damaged("its version is 0")),
            version @ ..=FORMAT_VERSION => read_body(bytes, version, reader).map_err(damaged),
            newer => {
                let message = format!(
                    "this .sifb file has version {newer}, and this release reads up to {FORMAT_VERSION}"
                );
                Err(Diagnostic::error("newer-binary", message)
                    .with_help("update sifopt, or decode the SIF file again"))
            }
        }
    }
}

fn read_body(whole: &[u8], version: u32, mut reader: Reader) -> stream::Result<Problem> {
    stream::verify_checksum(whole)?;
    let (mut model, mut warnings) = (Model::read(&mut reader)?, Vec::<Diagnostic>::read(&mut reader)?);
    if version == 1 {
        // This version recorded a maximization only as a warning.
        model.maximize = warnings.extract_if(.., |warning| warning.code() == "maximize").count() > 0;
    } else {
        (model.maximize, model.known_objectives) = Stored::read(&mut reader)?;
    }
    if reader.remaining() != size_of::<u32>() {
        return Err("its contents do not end at its checksum");
    }
    Problem::try_from_model(model, warnings)
}
