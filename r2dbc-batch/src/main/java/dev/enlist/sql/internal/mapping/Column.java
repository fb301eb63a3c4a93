package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.internal.text.RowShape;
import dev.enlist.sql.internal.text.SelectList;
import dev.enlist.tx.internal.row.ColumnOrigin;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.ColumnMetadata;
import io.r2dbc.spi.RowMetadata;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/**
 * Everything about a result column that affects how rows are mapped.
 *
 * @param javaType the type that the driver decodes the column to; {@code Object} if the driver does not say
 * @param oid PostgreSQL's number for the type; 0 with other databases
 * @param within the path of the column that this is a part of; empty for a column of the result
 * @param shape what the statement's text shows of the anonymous rows in the column
 */
public record Column(
        int index, String name, Class<?> javaType, int oid, boolean isMariaDb, String within, RowShape shape) {

    /** A part of this column's value: an attribute, an element or a bound. */
    Column part(int position, String partName, Class<?> partType, int partOid) {
        return partName.isEmpty()
                ? new Column(position, partName, partType, partOid, false, path(), shape)
                : new Column(position, partName, partType, partOid, false, path() + ".", shape.field(position));
    }

    /** The name for messages, such as {@code lines.quantity}. */
    public String path() {
        return within + name;
    }

    static List<Column> allOf(RowMetadata metadata, Supplier<SelectList> text) {
        List<? extends ColumnMetadata> all = metadata.getColumnMetadatas();
        List<Column> columns = new ArrayList<>(all.size());
        for (ColumnMetadata column : all) {
            Class<?> javaType = column.getJavaType();
            int oid = ColumnOrigin.postgresOid(column);
            columns.add(new Column(
                    columns.size(),
                    column.getName(),
                    javaType == null ? Object.class : javaType,
                    oid,
                    ColumnOrigin.isMariaDb(column),
                    "",
                    isAnonymous(oid)
                            ? text.get().column(columns.size(), all.size(), column.getName())
                            : RowShape.UNKNOWN));
        }
        return columns;
    }

    static boolean isAnonymous(int oid) {
        return oid == Oid.RECORD || oid == Oid.RECORD_ARRAY;
    }

    static List<String> names(List<Column> columns) {
        return columns.stream().map(Column::name).toList();
    }

    /** The Java type that holds the column's value without loss and, unlike a LOB, needs no releasing. */
    Class<?> natural() {
        if (isJson() || javaType == Clob.class) {
            return String.class;
        }
        if (oid == Oid.OID) {
            // An oid is unsigned, and would wrap around in the driver's Integer.
            return Long.class;
        }
        return javaType == Blob.class ? byte[].class : javaType;
    }

    boolean isPostgres() {
        return oid != 0;
    }

    boolean isJson() {
        return oid == Oid.JSON || oid == Oid.JSONB;
    }

    boolean isJsonArray() {
        return oid == Oid.JSON_ARRAY || oid == Oid.JSONB_ARRAY;
    }

    boolean isMoney() {
        return oid == Oid.MONEY || oid == Oid.MONEY_ARRAY;
    }

    boolean isInet() {
        return oid == Oid.INET || oid == Oid.INET_ARRAY;
    }

    boolean isTimestampArray() {
        return oid == Oid.TIMESTAMP_ARRAY;
    }

    boolean mayHoldNaN() {
        return oid == Oid.NUMERIC || oid == Oid.NUMERIC_ARRAY;
    }

    boolean isArray() {
        return Object[].class.isAssignableFrom(javaType);
    }

    /** An enum, an array of enums or the like, which the driver hands over as the server's text. */
    boolean isUnknownToDriver() {
        return isPostgres() && javaType == Object.class;
    }
}
