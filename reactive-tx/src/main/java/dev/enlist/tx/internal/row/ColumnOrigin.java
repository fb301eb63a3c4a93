package dev.enlist.tx.internal.row;

import io.r2dbc.spi.ColumnMetadata;

/** Tells from a column's metadata which database it comes from, with no dependency on any driver. */
public final class ColumnOrigin {

    private ColumnOrigin() {}

    /** PostgreSQL's number for the column's type, or 0 with any other database. */
    public static int postgresOid(ColumnMetadata column) {
        // H2 numbers its types too.
        return column.getNativeTypeMetadata() instanceof Integer oid && !isFrom(column, "io.r2dbc.h2.") ? oid : 0;
    }

    /**
     * Whether the column is MariaDB's, whose driver takes two types for less than they are: a {@code tinyint(1)} for a
     * {@code Boolean}, and a {@code time}, which spans -838 to 838 hours, for a {@code LocalTime}.
     */
    public static boolean isMariaDb(ColumnMetadata column) {
        return isFrom(column, "org.mariadb.");
    }

    private static boolean isFrom(ColumnMetadata column, String packagePrefix) {
        return column.getClass().getName().startsWith(packagePrefix);
    }
}
