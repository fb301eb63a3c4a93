package dev.enlist.sql;

/** A part of a {@link Batch}: a {@link Query}, whose count is wanted, or {@link Rows}, whose rows are. */
public sealed interface Step permits Query, Rows {}
