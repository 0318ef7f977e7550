//! Reads an `ELEMENTS` or `GROUPS` part into statements.

use super::fields::FunctionCard;
use super::syntax::{Declaration, Declared, Definition, Name, Part, Statement, Target};
use crate::cards::{Field, Line, Lines, shape};
use crate::data::types::{DeclaredType, Types};
use crate::diagnostic::closest;
use crate::expression::{self, Expression, Kind, Squeezed};
use crate::model::{Internal, Span};
use crate::report::{Report, Stop};
use crate::{Diagnostic, Limits};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Temporaries,
    Globals,
    Individuals,
    End,
}

const HEADINGS: [(&str, Section); 4] = [
    ("TEMPORARIES", Section::Temporaries),
    ("GLOBALS", Section::Globals),
    ("INDIVIDUALS", Section::Individuals),
    ("ENDATA", Section::End),
];

/// A statement that continuation cards may yet extend.
struct Pending {
    letter: u8,
    condition: Option<(Name, bool)>,
    target: Target,
    text: Squeezed,
}

struct Reader<'a> {
    types: &'a Types,
    limits: &'a Limits,
    report: &'a mut Report,
    part: Part,
    section: Option<Section>,
    pending: Option<Pending>,
    /// The last card was wrong, so its continuations are passed over.
    skips_continuations: bool,
    /// The last `T` card was wrong, so its type's cards are passed over.
    skips_type: bool,
}

/// Reads from after the card `opening` to the part's `ENDATA`.
pub(super) fn read(
    lines: &mut Lines,
    opening: Span,
    types: &Types,
    limits: &Limits,
    report: &mut Report,
) -> Result<Part, Stop> {
    let mut reader = Reader {
        types,
        limits,
        report,
        part: Part::default(),
        section: None,
        pending: None,
        skips_continuations: false,
        skips_type: false,
    };
    for line in lines.filter(|line| !line.whole.resembles_comment()) {
        if line.may_be_heading()
            && ["ELEMENTS", "GROUPS"].iter().any(|keyword| line.heading(keyword).is_some())
        {
            break;
        }
        reader.line(line)?;
        if reader.section == Some(Section::End) {
            return Ok(reader.part);
        }
    }
    Err(reader
        .report
        .fatal(Diagnostic::error("syntax", "this part of the file has no ENDATA card").spanning(opening)))
}

fn syntax(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::error("syntax", message).spanning(span)
}

impl Reader<'_> {
    fn line(&mut self, line: Line) -> Result<(), Stop> {
        let heading =
            HEADINGS.iter().find(|(keyword, _)| line.may_be_heading() && line.heading(keyword).is_some());
        let card = FunctionCard::new(line, self.report);
        if heading.is_none() && self.is_remark(line) {
            self.report.warn(
                shape::ignored(line.whole.trim())
                    .with_help("a comment has `*` in column 1, and a continuation a code such as `F+`"),
            );
            return Ok(());
        }
        let is_continuation = card.code[1] == b'+';
        if !is_continuation {
            self.skips_continuations = false;
            let ended = self.end_statement();
            self.recover(ended)?;
        }
        if let Some(&(_, section)) = heading {
            self.section = Some(section);
            return Ok(());
        }
        if self.skips_type && card.code != *b"T " || self.skips_continuations {
            return Ok(());
        }
        let outcome = if is_continuation { self.continuation(&card) } else { self.card(&card, line) };
        self.skips_continuations = outcome.is_err();
        if outcome.is_err() && line.indent() == 0 {
            let meant = closest(line.whole.text, HEADINGS.map(|(keyword, _)| keyword));
            self.section =
                HEADINGS.iter().find(|(keyword, _)| Some(*keyword) == meant).map(|it| it.1).or(self.section);
        }
        self.recover(outcome)
    }

    /// CUTEst passes over a line that is blank to column 12. One that may be arithmetic is an error here.
    fn is_remark(&self, line: Line) -> bool {
        let text = line.whole.text.trim_ascii_start();
        let is_coded = line.whole.words().next().is_some_and(|first| first.text.len() <= 2);
        let is_open =
            self.pending.as_ref().is_some_and(|it| it.text.text().ends_with(['+', '-', '*', '/', '(', ',']));
        line.indent() >= 12 && text.starts_with(char::is_alphabetic) && !is_coded && !is_open
    }

    fn recover(&mut self, outcome: Result<(), Diagnostic>) -> Result<(), Stop> {
        let Err(error) = outcome else { return Ok(()) };
        match self.part.definitions.last_mut() {
            Some(definition) if self.section == Some(Section::Individuals) => {
                definition.is_faulty |= !self.skips_type
            }
            _ => {}
        }
        self.report.error(error)
    }

    fn card(&mut self, card: &FunctionCard, line: Line) -> Result<(), Diagnostic> {
        let is_element = self.types.noun == "element";
        let expected = match (self.section, &card.code) {
            (Some(Section::Temporaries), b"R ") => return self.declare(card, Declared::Real),
            (Some(Section::Temporaries), b"I ") => return self.declare(card, Declared::Integer),
            (Some(Section::Temporaries), b"L ") => return self.declare(card, Declared::Logical),
            (Some(Section::Temporaries), b"M ") => return self.declare(card, Declared::Intrinsic),
            (Some(Section::Temporaries), b"F ") => return self.declare(card, Declared::External),
            (Some(Section::Globals), b"A " | b"I " | b"E ") => return self.assignment(card),
            (Some(Section::Individuals), b"T ") => return self.begin_type(card),
            (Some(Section::Individuals), _) if self.part.definitions.is_empty() => {
                "a `T` card that names a type"
            }
            (Some(Section::Individuals), b"R ") if is_element => return self.transformation(card),
            (Some(Section::Individuals), b"A " | b"I " | b"E ") => return self.assignment(card),
            (Some(Section::Individuals), b"F " | b"G " | b"H ") => return self.result(card, is_element),
            (Some(Section::Individuals), _) if is_element => "the code T, R, A, I, E, F, G or H in column 2",
            (Some(Section::Individuals), _) => "the code T, A, I, E, F, G or H in column 2",
            (Some(Section::Temporaries), _) => "the code R, I, L, M or F in column 2",
            (Some(Section::Globals), _) => "the code A, I or E in column 2",
            // Files repeat their types' declarations here, and CUTEst passes over them.
            (None, b"EV" | b"IV" | b"EP" | b"GV" | b"GP") => {
                self.report.lint("ignored", card.code_field.span(), || {
                    "a card before the first heading is ignored".into()
                });
                return Ok(());
            }
            (None | Some(Section::End), _) => "TEMPORARIES, GLOBALS or INDIVIDUALS",
        };
        let found = card.code_field;
        let error = syntax(format!("expected {expected}, found `{}`", found.text), found.span());
        Err(match line.indent() {
            0 => error.suggesting(found.text, HEADINGS.map(|(keyword, _)| keyword)),
            1..=3 => error,
            _ => error
                .with_help("a card that continues an expression has the code of its first card and a `+`"),
        })
    }

    /// A name, or a name with subscripts.
    fn reference(&self, field: Field) -> Result<Expression, Diagnostic> {
        Name::new(field.slice(0, field.text.find('(').unwrap_or(field.text.len())).trim())?;
        let mut text = Squeezed::default();
        text.push(field.text, field.start);
        expression::parse(&text, 0..text.text().len(), self.limits)
    }

    fn declare(&mut self, card: &FunctionCard, declared: Declared) -> Result<(), Diagnostic> {
        let field = card.name()?;
        let (text, dimensions) = match self.reference(field)?.kind {
            Kind::Name(name) => (name, Vec::new()),
            Kind::Call(name, dimensions) => (name, dimensions),
            _ => return Err(syntax("expected a name, or an array with its extents", field.span())),
        };
        self.part.declarations.push(Declaration {
            name: Name { text, span: field.span() },
            declared,
            dimensions,
        });
        Ok(())
    }

    fn begin_type(&mut self, card: &FunctionCard) -> Result<(), Diagnostic> {
        self.skips_type = true;
        let name = card.name()?;
        let declared = self.types.find(name)? as usize;
        if self.part.definitions.iter().any(|definition| definition.declared == declared) {
            let error =
                Diagnostic::error("duplicate", format!("the type `{}` is already defined", name.text));
            return Err(error.spanning(name.span()));
        }
        self.skips_type = false;
        let internal = |name: &Name| Internal { name: name.text.clone(), terms: Vec::new() };
        let internals = self.types.list[declared].internals.iter().map(internal).collect();
        let definition =
            Definition { declared, span: name.span(), internals, is_faulty: false, statements: Vec::new() };
        self.part.definitions.push(definition);
        Ok(())
    }

    fn current(&mut self) -> (&DeclaredType, &mut Definition) {
        let definition = self.part.definitions.last_mut().expect("a `T` card has been read");
        (&self.types.list[definition.declared], definition)
    }

    fn transformation(&mut self, card: &FunctionCard) -> Result<(), Diagnostic> {
        let card = card.transformation(self.report)?;
        let (declared, definition) = self.current();
        if declared.internals.is_empty()
            && declared.variables.iter().any(|variable| card.fields[0].is(&variable.text))
        {
            let message = "this type has no `IV` card, so its `R` cards are ignored";
            self.report.warn(Diagnostic::warning("ignored", message).spanning(card.fields[0].span()));
            return Ok(());
        }
        let row = declared.position(&declared.internals, "internal variable", card.fields[0])?;
        for (name, coefficient) in [card.fields[1], card.fields[3]].into_iter().zip(card.numbers) {
            let Some(coefficient) = coefficient.filter(|&value| value != 0.0 && !name.is_empty()) else {
                continue;
            };
            let column = declared.position(&declared.variables, "elemental variable", name)? as u32;
            // As in CUTEst, a second coefficient for one variable replaces the first.
            let terms = &mut definition.internals[row].terms;
            terms.retain(|&(known, _)| known != column);
            terms.push((column, coefficient));
        }
        Ok(())
    }

    fn assignment(&mut self, card: &FunctionCard) -> Result<(), Diagnostic> {
        let is_conditional = card.code[0] != b'A';
        let (names, value) = card.statement(1 + usize::from(is_conditional), self.report)?;
        let condition =
            if is_conditional { Some((Name::new(names[0])?, card.code[0] == b'I')) } else { None };
        let target = Target::Temporary(self.reference(names[usize::from(is_conditional)])?);
        self.begin_statement(card, condition, target, value);
        Ok(())
    }

    /// An `F`, `G` or `H` card. Those of a group type name no variable, since it has only one.
    fn result(&mut self, card: &FunctionCard, is_element: bool) -> Result<(), Diagnostic> {
        let order = usize::from(card.code[0] - b'F');
        let count = if is_element { order } else { 0 };
        let (names, value) = card.statement(count, self.report)?;
        let (declared, definition) = self.current();
        let what = if declared.internals.is_empty() { "variable" } else { "internal variable" };
        let mut positions = [0; 2];
        for (position, name) in positions.iter_mut().zip(&names[..count]) {
            *position = declared.position(declared.arguments(), what, *name)? as u32;
        }
        let [a, b] = positions;
        let target = [Target::Value, Target::Gradient(a), Target::Hessian(a.max(b), a.min(b))][order].clone();
        if definition.statements.iter().any(|statement| statement.target == target) {
            let message =
                format!("the type `{}` already has this `{}` card", declared.name, card.code_field.text);
            let help = "a card that continues an expression has a `+` after its code";
            return Err(Diagnostic::error("duplicate", message)
                .with_help(help)
                .spanning(card.code_field.span()));
        }
        self.begin_statement(card, None, target, value);
        Ok(())
    }

    fn begin_statement(
        &mut self,
        card: &FunctionCard,
        condition: Option<(Name, bool)>,
        target: Target,
        value: Field,
    ) {
        let mut text = Squeezed::default();
        text.push(value.text, value.start);
        self.pending = Some(Pending { letter: card.code[0], condition, target, text });
    }

    fn continuation(&mut self, card: &FunctionCard) -> Result<(), Diagnostic> {
        let (_, value) = card.statement(0, self.report)?;
        let (letter, span) = (card.code[0], card.code_field.span());
        let pending = self.pending.as_mut().filter(|_| b"AIEFGH".contains(&letter));
        let pending = pending.ok_or_else(|| syntax("this card continues no expression", span))?;
        // CUTEst joins a continuation to whatever card precedes it, and its collection relies on that.
        if pending.letter != letter && !(b"AIE".contains(&letter) && b"AIE".contains(&pending.letter)) {
            let message = format!("this card continues the `{}` card before it", char::from(pending.letter));
            self.report.warn(Diagnostic::warning("continuation", message).spanning(span));
        }
        pending.text.push(value.text, value.start);
        Ok(())
    }

    fn end_statement(&mut self) -> Result<(), Diagnostic> {
        let Some(Pending { condition, target, text, .. }) = self.pending.take() else { return Ok(()) };
        let value = expression::parse(&text, 0..text.text().len(), self.limits)?;
        let statement = Statement { condition, target, value };
        match self.section {
            Some(Section::Globals) => self.part.globals.push(statement),
            _ => self.current().1.statements.push(statement),
        }
        Ok(())
    }
}
