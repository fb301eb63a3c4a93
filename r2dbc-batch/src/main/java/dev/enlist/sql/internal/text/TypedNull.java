package dev.enlist.sql.internal.text;

/** SQL NULL of the type that a Java class maps to. A plain {@code null} leaves the type to the server. */
public record TypedNull(Class<?> type) {}
