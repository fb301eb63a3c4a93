package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.mapping.RecordReader;
import dev.enlist.tx.spi.text.Excerpt;
import dev.enlist.tx.spi.text.Syntax;
import java.util.List;
import java.util.Locale;

/** A table and its columns, checked so that they can be written into a statement. */
final class TargetTable {

    private final Syntax syntax;
    private final String table;
    private final List<String> columns;

    TargetTable(Syntax syntax, String table, List<String> columns) {
        this.syntax = syntax;
        this.table = syntax.tableName(table);
        this.columns = columns.stream().map(name -> columnName(syntax, name)).toList();
    }

    static String columnName(Syntax syntax, String written) {
        try {
            return syntax.tableName(written);
        } catch (IllegalArgumentException notAName) {
            throw new IllegalArgumentException("Not a column name: \"" + Excerpt.of(written)
                    + "\". Write it as in SQL: unit_price or " + syntax.quoteIdentifier("Unit Price") + ".");
        }
    }

    /** The table with the columns that this record fills, as {@code orders (id, total)}. */
    String forRecord(Class<? extends Record> type) {
        List<String> components = RecordReader.of(type).columnNames();
        if (components.isEmpty() || (!columns.isEmpty() && columns.size() != components.size())) {
            throw new IllegalArgumentException(type.getName() + " has " + components.size() + " components, and "
                    + columns.size() + " columns of " + table + " are named. It needs one for each column to fill.");
        }
        List<String> names =
                columns.isEmpty() ? components.stream().map(this::quoted).toList() : columns;
        return table + " (" + String.join(", ", names) + ")";
    }

    /** Means what the bare name would, but may be a keyword such as {@code order}. */
    private String quoted(String name) {
        return switch (syntax) {
            case H2 -> '`' + name + '`';
            case ORACLE -> syntax.quoteIdentifier(name.toUpperCase(Locale.ROOT));
            case OTHER -> name;
            case POSTGRESQL, MARIADB, SQL_SERVER -> syntax.quoteIdentifier(name);
        };
    }
}
