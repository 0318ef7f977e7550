//! JSON in which numbers round-trip: those that are not finite are written as strings.

use std::io::{self, Write};

use serde::ser::{self, Serialize, Serializer};
use serde_json::Value;

/// The `schema` of every document.
pub(crate) const SCHEMA: u32 = 1;

/// Writes `body`, which must serialize as a map, on one line and with the schema first.
pub(crate) fn write_document(out: &mut impl Write, body: &impl Serialize) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Document<T> {
        schema: u32,
        #[serde(flatten)]
        body: T,
    }
    serde_json::to_writer(&mut *out, &Exact(Document { schema: SCHEMA, body }))?;
    out.write_all(b"\n")
}

/// The text that [`write_document`] writes.
pub(crate) fn document(body: &impl Serialize) -> String {
    let mut line = Vec::new();
    write_document(&mut line, body).expect("a document is a map with string keys");
    String::from_utf8(line).expect("JSON is UTF-8")
}

/// `value` as a tree.
pub(crate) fn to_value(value: &impl Serialize) -> Value {
    serde_json::to_value(Exact(value)).expect("maps have string keys")
}

/// A number, or a string that spells one, such as `"NaN"`.
pub(crate) fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
}

/// A string as it is, and anything else as JSON.
pub(crate) fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// The name of a number that JSON lacks.
pub(crate) fn non_finite_name(value: f64) -> Option<&'static str> {
    match value {
        _ if value.is_finite() => None,
        f64::INFINITY => Some("Infinity"),
        f64::NEG_INFINITY => Some("-Infinity"),
        _ => Some("NaN"),
    }
}

/// An array whose items are made as it is written.
pub(crate) struct Streamed<F>(pub(crate) F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Streamed<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((self.0)())
    }
}

/// Wraps a value or a serializer, at every depth, because `serde_json` writes NaN as `null`.
struct Exact<T>(T);

impl<T: Serialize> Serialize for Exact<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(Exact(serializer))
    }
}

type Name = &'static str;

macro_rules! forward_scalars {
    ($($method:ident($($argument:ident: $type:ty),*))*) => {$(
        fn $method(self, $($argument: $type),*) -> Result<S::Ok, S::Error> {
            self.0.$method($($argument),*)
        }
    )*};
}

macro_rules! forward_wrappers {
    ($($method:ident($($argument:ident: $type:ty),*))*) => {$(
        fn $method<T: Serialize + ?Sized>(self, $($argument: $type,)* value: &T) -> Result<S::Ok, S::Error> {
            self.0.$method($($argument,)* &Exact(value))
        }
    )*};
}

macro_rules! forward_compounds {
    ($($method:ident($($argument:ident: $type:ty),*) -> $compound:ident)*) => {$(
        type $compound = Exact<S::$compound>;

        fn $method(self, $($argument: $type),*) -> Result<Self::$compound, S::Error> {
            self.0.$method($($argument),*).map(Exact)
        }
    )*};
}

impl<S: Serializer> Serializer for Exact<S> {
    type Ok = S::Ok;
    type Error = S::Error;

    fn serialize_f64(self, value: f64) -> Result<S::Ok, S::Error> {
        match non_finite_name(value) {
            Some(name) => self.0.serialize_str(name),
            None => self.0.serialize_f64(value),
        }
    }

    fn serialize_f32(self, value: f32) -> Result<S::Ok, S::Error> {
        self.serialize_f64(value.into())
    }

    forward_scalars! {
        serialize_bool(value: bool) serialize_char(value: char)
        serialize_i8(value: i8) serialize_i16(value: i16) serialize_i32(value: i32) serialize_i64(value: i64)
        serialize_u8(value: u8) serialize_u16(value: u16) serialize_u32(value: u32) serialize_u64(value: u64)
        serialize_str(value: &str) serialize_bytes(value: &[u8])
        serialize_none() serialize_unit() serialize_unit_struct(name: Name)
        serialize_unit_variant(name: Name, index: u32, variant: Name)
    }

    forward_wrappers! {
        serialize_some()
        serialize_newtype_struct(name: Name)
        serialize_newtype_variant(name: Name, index: u32, variant: Name)
    }

    forward_compounds! {
        serialize_seq(length: Option<usize>) -> SerializeSeq
        serialize_tuple(length: usize) -> SerializeTuple
        serialize_tuple_struct(name: Name, length: usize) -> SerializeTupleStruct
        serialize_tuple_variant(name: Name, index: u32, variant: Name, length: usize) -> SerializeTupleVariant
        serialize_map(length: Option<usize>) -> SerializeMap
        serialize_struct(name: Name, length: usize) -> SerializeStruct
        serialize_struct_variant(name: Name, index: u32, variant: Name, length: usize) -> SerializeStructVariant
    }
}

macro_rules! forward_items {
    ($($compound:ident { $($method:ident($($key:ident)?))* })*) => {$(
        impl<S: ser::$compound> ser::$compound for Exact<S> {
            type Ok = S::Ok;
            type Error = S::Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($key: Name,)? value: &T) -> Result<(), S::Error> {
                self.0.$method($($key,)? &Exact(value))
            })*

            fn end(self) -> Result<S::Ok, S::Error> {
                self.0.end()
            }
        }
    )*};
}

forward_items! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key() serialize_value() }
    SerializeStruct { serialize_field(key) }
    SerializeStructVariant { serialize_field(key) }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn numbers_that_json_lacks_are_strings_at_any_depth() {
        let body = BTreeMap::from([("x", Some(vec![(f64::NAN, [f64::INFINITY, f64::NEG_INFINITY])]))]);
        assert_eq!(document(&body), "{\"schema\":1,\"x\":[[\"NaN\",[\"Infinity\",\"-Infinity\"]]]}\n");
    }

    #[test]
    fn numbers_round_trip_bit_for_bit() {
        let values = [0.1 + 0.2, -0.0, 5e-324, f64::MAX, 1e23, 2.2250738585072014e-308, f64::NEG_INFINITY];
        let read: Value = serde_json::from_str(&document(&BTreeMap::from([("x", values)]))).unwrap();
        for (index, value) in values.iter().enumerate() {
            assert_eq!(number(&read["x"][index]).unwrap().to_bits(), value.to_bits());
        }
    }
}
