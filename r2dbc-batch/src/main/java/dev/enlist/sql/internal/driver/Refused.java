package dev.enlist.sql.internal.driver;

/** Stands for a value that could not be encoded, and fails its statement when the statement is written. */
public record Refused(Throwable reason) {}
