package dev.enlist.sql.internal.types;

/** Marks Enlist's own forms of a parameter's value, which are not taken for records of the user's. */
public interface Converted {}
