package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Excerpt;

/** Refuses the value of one marker. The note on the statement puts its caret under that parameter. */
public final class RefusedParameter extends IllegalArgumentException {

    /** The text as it would have been sent. */
    public final String sql;

    /** The marker's number in that text, counted from 1. */
    public final int number;

    public RefusedParameter(String sql, int number, String reason) {
        super("Parameter " + number + " of \"" + Excerpt.of(sql) + "\" " + reason);
        this.sql = sql;
        this.number = number;
    }
}
