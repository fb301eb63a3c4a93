package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.mapping.ColumnFitter;
import dev.enlist.sql.internal.mapping.ColumnMatcher;
import dev.enlist.sql.internal.mapping.ColumnMatcher.Match;
import dev.enlist.sql.internal.mapping.StoredColumn;
import dev.enlist.sql.internal.shape.RecordPart;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.Syntax;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A table and its columns, checked so that they can be written into a statement. */
final class TargetTable {

    /**
     * How one class of record is written.
     *
     * @param into the table with its columns, as {@code orders (id, total)}
     * @param parts the part of the record that fills each of those columns
     * @param binary null unless all the columns can be written in binary
     */
    record Layout(
            Class<? extends Record> type,
            String into,
            List<RecordPart> parts,
            @Nullable BinaryLayout binary) {

        String describe(int part) {
            return type.getSimpleName() + "." + parts.get(part).name();
        }
    }

    private final DatabaseConfig config;
    private final Syntax syntax;
    private final String table;
    private final List<String> columns;
    private final List<StoredColumn> stored;
    private final TypeCatalog types;

    /**
     * A table whose catalog entry has not been read. Unless columns are listed, each is assumed to have its component's
     * name in snake case.
     */
    TargetTable(DatabaseConfig config, String table, List<String> columns) {
        this(
                config,
                config.syntax().tableName(table),
                columns.stream().map(name -> columnName(config.syntax(), name)).toList(),
                List.of(),
                TypeCatalog.BUILT_IN);
    }

    private TargetTable(
            DatabaseConfig config, String table, List<String> columns, List<StoredColumn> stored, TypeCatalog types) {
        this.types = types;
        this.config = config;
        this.syntax = config.syntax();
        this.table = table;
        this.columns = columns;
        this.stored = stored;
    }

    static String columnName(Syntax syntax, String written) {
        try {
            return syntax.tableName(written);
        } catch (IllegalArgumentException notAName) {
            throw new IllegalArgumentException("Not a column name: \"" + Excerpt.of(written)
                    + "\". Write it as in SQL: unit_price or " + syntax.quoteIdentifier("Unit Price") + ".");
        }
    }

    /** The same table, with its columns read from the catalog. */
    Mono<TargetTable> described() {
        return Catalog.columns(config, table)
                .flatMap(found -> Catalog.types(config, found)
                        .map(types -> new TargetTable(config, table, columns, found, types)));
    }

    /** Fails if a column's composite type no longer has the attributes that were written. Null if there is no such column. */
    @Nullable
    Mono<Void> typesCheck() {
        return types.attributesQuestion() == null
                ? null
                : types.readAttributes(sql -> Catalog.ask(config, sql))
                        .filter(now -> !types.isKeptBy(now))
                        .flatMap(changed -> Mono.error(new IllegalStateException(
                                "A composite type in " + table + " was changed during the load. Run it again.")));
    }

    /** Whether row-level security applies, under which the server refuses COPY. */
    boolean isSecured() {
        return stored.stream().anyMatch(StoredColumn::isSecured);
    }

    Layout layout(Class<? extends Record> type) {
        ColumnFitter fitter = new ColumnFitter(config.mappers(), syntax, types);
        List<String> names = new ArrayList<>();
        List<RecordPart> parts = new ArrayList<>();
        List<StoredColumn> known = new ArrayList<>();
        for (Match match : columns.isEmpty() ? new ColumnMatcher(stored, syntax).match(type) : listed(type)) {
            StoredColumn column = match.column();
            if (column == null) {
                names.add(columns.isEmpty() ? quoted(match.name()) : match.name());
                parts.add(match.part());
            } else if (!column.isGenerated()) {
                names.add(syntax.quoteIdentifier(column.name()));
                parts.add(fitter.fit(match.part(), column));
                known.add(column);
            }
        }
        if (parts.isEmpty()) {
            throw miscounted(type);
        }
        return new Layout(
                type,
                table + " (" + String.join(", ", names) + ")",
                parts,
                known.size() == parts.size() ? BinaryLayout.of(known) : null);
    }

    private List<Match> listed(Class<? extends Record> type) {
        List<RecordPart> parts = RecordPart.allOf(type);
        if (parts.size() != columns.size()) {
            throw miscounted(type);
        }
        return IntStream.range(0, parts.size())
                .mapToObj(i -> new Match(parts.get(i), columns.get(i), Catalog.find(stored, columns.get(i), syntax)))
                .toList();
    }

    private IllegalArgumentException miscounted(Class<? extends Record> type) {
        return new IllegalArgumentException(type.getName() + " has " + type.getRecordComponents().length
                + " components, and " + columns.size() + " columns of " + table
                + " are named. It needs one for each column to fill, and not all may be generated.");
    }

    /** Quotes a name so that it means the same as without quotes, but can be a keyword such as {@code order}. */
    private String quoted(String name) {
        return switch (syntax) {
            case H2 -> '`' + name + '`';
            case ORACLE -> syntax.quoteIdentifier(name.toUpperCase(Locale.ROOT));
            case OTHER -> name;
            case POSTGRESQL, MARIADB, SQL_SERVER -> syntax.quoteIdentifier(name);
        };
    }
}
