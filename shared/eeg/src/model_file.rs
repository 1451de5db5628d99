//! Models on disk.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
    process,
};

use mi_dsp::Model;

use crate::{Error, Result};

/// More than any model holds, so that a recording named by mistake is not read whole.
const LARGEST_MODEL_BYTES: u64 = 32 << 20;
/// A larger model takes more memory than a chair's controller is meant to need.
pub const SMALL_MODEL_BYTES: u64 = 384 << 10;

/// Reads a model file.
pub fn load_model(path: impl AsRef<Path>) -> Result<Model> {
    let path = path.as_ref();
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(LARGEST_MODEL_BYTES).read_to_end(&mut bytes));
    read.map_err(|error| Error::io(path, &error))?;
    let model = Model::from_bytes(&bytes).map_err(|error| Error::in_file(path, error))?;
    mi_dsp::Decoder::new(&model).map_err(|error| Error::in_file(path, error))?;
    Ok(model)
}

/// Writes a model file, making its folder if need be.
pub fn save_model(model: &Model, path: impl AsRef<Path>) -> Result<()> {
    write_atomically(path.as_ref(), &model.to_bytes())
}

/// What to tell whoever loads a model that is not above chance.
pub fn model_warning(model: &Model) -> Option<&'static str> {
    (!model.scores.above_chance).then_some(
        "this model was not shown to be above chance, so its go may mean nothing. Check the electrodes, \
         imagine the feel of the movement rather than its look, record more blocks, and train again",
    )
}

/// Replaces a file so that, whatever happens, it holds either all of the old bytes or all of the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(Error::in_file(path, "this is not a plain file; choose another name"));
    }
    let draft = path.with_extension(format!("{}.part", process::id()));
    let write = || -> io::Result<()> {
        fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
        let mut file = File::create(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&draft);
        Error::io(path, &error)
    })
}
