//! How a problem is evaluated.

/// Where derivatives come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Derivatives {
    /// Automatic differentiation of the function cards.
    #[default]
    Auto,
    /// The file's G and H cards, and automatic derivatives for a type that has none. To round as
    /// CUTEst does, elementary functions come from the C library and long sums keep their order.
    File,
}

/// What the elemental tools take as the elements of the objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Elements {
    /// Each objective group, and then the quadratic section if there is one.
    #[default]
    Groups,
    /// The same, but a group without a group function is split into its linear part, if it has
    /// one, and its nonlinear elements; and the quadratic section into its entries.
    Split,
}

/// The settings of an [`Evaluator`](crate::Evaluator).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EvaluatorSettings {
    /// Where derivatives come from.
    pub derivatives: Derivatives,
    /// What the elemental tools take as elements.
    pub elements: Elements,
    /// The most threads to use, or 0 for one per core. Only a large problem uses more than one.
    /// The default is 1.
    pub threads: usize,
    /// Whether to use the processor's vector instructions, and to generate machine code for them. The default is true.
    pub vectorize: bool,
}

impl Default for EvaluatorSettings {
    fn default() -> Self {
        Self { derivatives: Derivatives::Auto, elements: Elements::Groups, threads: 1, vectorize: true }
    }
}
