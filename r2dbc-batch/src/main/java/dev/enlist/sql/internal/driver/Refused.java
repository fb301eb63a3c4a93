package dev.enlist.sql.internal.driver;

/** Stands for a value that could not be settled, and fails its statement when that is written. */
public record Refused(Throwable reason) {}
