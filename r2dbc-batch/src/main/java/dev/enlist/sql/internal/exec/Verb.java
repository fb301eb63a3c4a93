package dev.enlist.sql.internal.exec;

import java.util.stream.Stream;

/** What a statement does, as far as its first word tells. */
public enum Verb {
    /** SELECT, VALUES or TABLE. */
    QUERY,
    /** A query or a write behind common table expressions. */
    WITH,
    /** INSERT, UPDATE, DELETE or MERGE. */
    WRITE,
    COPY,
    /** DDL, CALL, DO, SET and whatever is not recognised. */
    OTHER;

    /** Whether the server plans it, so that it is worth preparing and cannot end a transaction. */
    public boolean isPlanned() {
        return this == QUERY || this == WITH || this == WRITE;
    }

    public static Verb of(String sql) {
        int at = skipToWord(sql);
        return switch (at < sql.length() ? sql.charAt(at) | 0x20 : ' ') {
            case 's' -> is(sql, at, "select", QUERY);
            case 'v' -> is(sql, at, "values", QUERY);
            case 't' -> is(sql, at, "table", QUERY);
            case 'w' -> is(sql, at, "with", WITH);
            case 'i' -> is(sql, at, "insert", WRITE);
            case 'u' -> is(sql, at, "update", WRITE);
            case 'd' -> is(sql, at, "delete", WRITE);
            case 'm' -> is(sql, at, "merge", WRITE);
            case 'c' -> is(sql, at, "copy", COPY);
            default -> OTHER;
        };
    }

    /** Whether statements that were prepared before it may no longer run after it. */
    public static boolean mayOutdatePrepared(String sql) {
        int at = skipToWord(sql);
        return Stream.of("alter", "create", "drop", "do", "deallocate", "discard")
                .anyMatch(word -> sql.regionMatches(true, at, word, 0, word.length()));
    }

    /** Whether it runs code that the text does not show, or leaves something that no rollback undoes. */
    public static boolean runsCode(String sql) {
        int at = skipToWord(sql);
        return Stream.of("call", "do", "execute", "prepare")
                .anyMatch(word -> sql.regionMatches(true, at, word, 0, word.length()));
    }

    private static Verb is(String sql, int at, String word, Verb verb) {
        return sql.regionMatches(true, at, word, 0, word.length()) ? verb : OTHER;
    }

    private static int skipToWord(String sql) {
        int at = 0;
        int commentDepth = 0;
        while (at < sql.length()) {
            char c = sql.charAt(at);
            if (c == '/' && sql.startsWith("/*", at)) {
                commentDepth++;
                at += 2;
            } else if (commentDepth > 0 && sql.startsWith("*/", at)) {
                commentDepth--;
                at += 2;
            } else if (commentDepth > 0 || c <= ' ' || c == '(') {
                at++;
            } else if (c == '-' && sql.startsWith("--", at)) {
                int end = sql.indexOf('\n', at);
                at = end < 0 ? sql.length() : end;
            } else {
                break;
            }
        }
        return at;
    }
}
