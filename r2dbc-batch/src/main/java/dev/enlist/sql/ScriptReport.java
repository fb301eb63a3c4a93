package dev.enlist.sql;

/**
 * How much of a {@link Script} has run.
 *
 * @param statements how many statements have been sent and have succeeded
 * @param rowsUpdated the rows that its INSERT, UPDATE, DELETE, MERGE and COPY statements have affected
 * @param position how far it has come, in bytes of a file or characters of a text; at the end it equals the size
 * @param size the length of the script, in the same unit
 */
public record ScriptReport(long statements, long rowsUpdated, long position, long size) {}
