package dev.enlist.sql.internal.text;

/** Whether a statement's columns may come from {@code *}, and so change when the schema does. */
public enum Star {
    NONE,

    /** The server refuses the prepared statement once its columns have changed. */
    OF_TABLES,

    /**
     * The star may expand a composite value or a function's result. The server does not notice when such a type changes, and
     * the prepared statement would go on with the old columns.
     */
    OF_ROW_TYPES
}
