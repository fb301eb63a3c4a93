package dev.enlist.sql.internal.reader;

import org.jspecify.annotations.Nullable;

/** What a {@link ScriptReader} yields. */
public sealed interface ScriptItem {

    /**
     * A statement. It has no parameters, whatever colons it holds.
     *
     * @param sql the text as written, without the comments before it and the semicolon after it
     * @param line the line on which it starts, counted from 1
     * @param control its name in upper case if it is transaction control
     * @param copyFromStdin whether {@link CopyData} follows
     */
    record Statement(String sql, long line, @Nullable String control, boolean copyFromStdin) implements ScriptItem {}

    /**
     * A piece of the data for the last statement, in UTF-8 and without the closing {@code \.} line. Pieces may end
     * within a row.
     *
     * @param last whether the data ends here; exactly one piece says so, and it may be empty
     */
    @SuppressWarnings("ArrayRecordComponent") // Handed over once, and never compared.
    record CopyData(byte[] bytes, boolean last) implements ScriptItem {}

    /** The end of the script. */
    record End() implements ScriptItem {}
}
