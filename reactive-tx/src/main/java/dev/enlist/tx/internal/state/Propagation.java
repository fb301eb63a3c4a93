package dev.enlist.tx.internal.state;

/** How a scope relates to the ambient transaction. */
public enum Propagation {
    REQUIRED,
    REQUIRES_NEW,
    NESTED,
    SUPPRESS,
    SUPPORTS,
    MANDATORY,
    NEVER,
    SESSION
}
