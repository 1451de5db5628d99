//! The model file: magic, format version (u16), CRC-32 of the rest (u32), then sections. Each is a four-letter tag,
//! a length (u32) and that many bytes of postcard. Numbers are little-endian.
//!
//! Postcard does not describe itself, so a released section's layout is frozen: new facts go in a new section,
//! which older readers skip.

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::de::DeserializeOwned;

use super::{Model, ModelError, Recipe};

/// The version that this build writes, and the latest that it reads.
pub const FORMAT_VERSION: u16 = 1;
const MAGIC: &[u8; 8] = b"MI-MODEL";
const CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

type Tag = [u8; 4];
const MONTAGE: Tag = *b"MONT";
const CLASSES: Tag = *b"CLAS";
const LIMITS: Tag = *b"LIMS";
const SCORES: Tag = *b"SCOR";
const AUTO: Tag = *b"AUTO";
#[cfg(feature = "std")]
const CLASSIC: Tag = *b"CLSC";
#[cfg(feature = "std")]
const COMPARED: Tag = *b"COMP";

impl Model {
    /// Reads a model file's bytes.
    #[inline] // The caller may then build it for size.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let mut rest = bytes.strip_prefix(MAGIC).ok_or(ModelError::NotAModel)?;
        match u16::from_le_bytes(take(&mut rest)?) {
            0 => return Err(ModelError::Damaged),
            version if version > FORMAT_VERSION => return Err(ModelError::TooNew(version)),
            _ => {}
        }
        if u32::from_le_bytes(take(&mut rest)?) != CHECKSUM.checksum(rest) {
            return Err(ModelError::Damaged);
        }
        let sections = Sections(rest);
        Ok(Self {
            montage: sections.require(MONTAGE)?,
            classes: sections.require(CLASSES)?,
            limits: sections.require(LIMITS)?,
            scores: sections.require(SCORES)?,
            recipe: sections.recipe()?,
        })
    }

    /// The bytes of a model file.
    #[cfg(feature = "std")]
    #[inline]
    pub fn to_bytes(&self) -> Vec<u8> {
        let recipe = match &self.recipe {
            Recipe::Auto(recipe) => section(AUTO, recipe),
            Recipe::Classic(recipe) => section(CLASSIC, recipe),
            Recipe::Compared(recipe) => section(COMPARED, recipe),
        };
        let sections = [
            section(MONTAGE, &self.montage),
            section(CLASSES, &self.classes),
            section(LIMITS, &self.limits),
            section(SCORES, &self.scores),
            recipe,
        ]
        .concat();
        [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &CHECKSUM.checksum(&sections).to_le_bytes(), &sections].concat()
    }
}

#[cfg(feature = "std")]
fn section(tag: Tag, content: &impl serde::Serialize) -> Vec<u8> {
    let bytes = postcard::to_stdvec(content).expect("plain data always serialises");
    [&tag[..], &(bytes.len() as u32).to_le_bytes(), &bytes].concat()
}

struct Sections<'a>(&'a [u8]);

impl Sections<'_> {
    #[inline]
    fn recipe(&self) -> Result<Recipe, ModelError> {
        #[cfg(feature = "std")]
        if let Some(recipe) = self.find(CLASSIC)? {
            return Ok(Recipe::Classic(recipe));
        } else if let Some(recipe) = self.find(COMPARED)? {
            return Ok(Recipe::Compared(recipe));
        }
        self.find(AUTO)?.map(Recipe::Auto).ok_or(ModelError::UnknownRecipe)
    }

    fn require<T: DeserializeOwned>(&self, tag: Tag) -> Result<T, ModelError> {
        self.find(tag)?.ok_or(ModelError::Damaged)
    }

    fn find<T: DeserializeOwned>(&self, wanted: Tag) -> Result<Option<T>, ModelError> {
        let mut rest = self.0;
        while !rest.is_empty() {
            let tag: Tag = take(&mut rest)?;
            let length = u32::from_le_bytes(take(&mut rest)?) as usize;
            let content = rest.split_off(..length).ok_or(ModelError::Damaged)?;
            if tag == wanted {
                return postcard::from_bytes(content).map(Some).map_err(|_| ModelError::Damaged);
            }
        }
        Ok(None)
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], ModelError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(ModelError::Damaged)?;
    *bytes = rest;
    Ok(*first)
}
