package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.driver.OfType;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.ListCommand;
import dev.enlist.sql.internal.mapping.DecodingRow;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.mapping.StoredColumn;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Star;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import io.r2dbc.spi.Row;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Asks for a table's columns. Nothing is remembered, as the answer depends on the session's role and search path. */
final class Catalog {

    /**
     * The query for a PostgreSQL table's columns. JSON is recognized by the type's output function, which a domain
     * shares with its base type. {@code made_of} has the column's type and those beneath it, through domains and arrays.
     * The table's id is a subquery, or a wide table's estimated cost would make the server compile the query.
     * {@code attgenerated} is read through {@code to_jsonb}, as servers before version 12 lack it.
     *
     * <p>{@code receiver} is null where a binary COPY must not be used. A binary COPY checks the columns' types in a
     * WHERE clause, which those servers and Citus do not support, and which needs the right to read the columns. It
     * also splits a load into pieces at other rows than text does. A trigger or a foreign key from the table to itself
     * would notice that, even if it is on a partition.
     */
    private static final String POSTGRESQL = """
            with recursive part (id) as (
                select pg_catalog.to_regclass($1)::pg_catalog.oid
                union select inhrelid from pg_catalog.pg_inherits join part on inhparent = id)
            select a.attname::text as name,
                (coalesce(pg_catalog.to_jsonb(a) ->> 'attgenerated', '') <> '')::text as is_generated,
                (t.typoutput::text in ('json_out', 'jsonb_out'))::text as is_json,
                (t.typcategory = 'A' and made_of && '{114,3802}')::text as is_json_array,
                (t.typcategory = 'S')::text as is_text,
                pg_catalog.row_security_active(a.attrelid)::text as is_secured,
                (select pg_catalog.array_agg(enumlabel)::text from pg_catalog.pg_enum
                    where enumtypid = any(made_of)) as labels,
                pg_catalog.format_type(t.oid, null) as type_name,
                case when pg_catalog.current_setting('server_version_num')::int >= 120000
                    and not exists (select from pg_catalog.pg_extension where extname = 'citus')
                    and pg_catalog.has_column_privilege(a.attrelid, a.attnum, 'select')
                    and pg_catalog.has_schema_privilege(t.typnamespace, 'usage')
                    and not exists (select from pg_catalog.pg_trigger join part on tgrelid = part.id
                        where not tgisinternal or tgconstrrelid in (select id from part)
                            or exists (select from pg_catalog.pg_inherits where inhparent = tgconstrrelid))
                    then t.typreceive::text end as receiver,
                (select case when pg_catalog.bool_or(t.typtype in ('c', 'r', 'm') or t.typoutput::text = 'cash_out' or %s)
                    then a.atttypid else 0 end
                    from pg_catalog.pg_type t where t.oid = any(made_of))::text as type_to_fit
            from pg_catalog.pg_attribute a
                join pg_catalog.pg_type t on t.oid = a.atttypid
            cross join lateral (select array(with recursive layer (id) as (
                    select a.atttypid
                    union select (select greatest(typbasetype, typelem) from pg_catalog.pg_type where oid = id) from layer)
                select id from layer where id <> 0) offset 0) types (made_of)
            where a.attrelid = (select pg_catalog.to_regclass($1)) and a.attnum > 0 and not a.attisdropped""".formatted(TypeCatalog.IS_VECTOR);

    private static final String STANDARD = """
            select column_name as name, coalesce(generation_expression, '') <> '' as is_generated,
                lower(data_type) = 'json' as is_json, false as is_json_array,
                lower(data_type) like '%char%' or lower(data_type) like '%text' as is_text, false as is_secured,
                nullif('', '') as labels, nullif('', '') as type_name, nullif('', '') as receiver, 0 as type_to_fit
            from information_schema.columns where table_name =\s""";

    private static final Pattern ASCII_CAPITALS = Pattern.compile("[A-Z]+");

    private Catalog() {}

    /** The table's columns. The list is empty if there is no such table, or if Enlist has no query for this engine. */
    static Mono<List<StoredColumn>> columns(DatabaseConfig config, String table) {
        BoundSql query = switch (config.syntax()) {
            case POSTGRESQL ->
                BoundSql.ownStatement(POSTGRESQL, PostgresDriver.PRESENT ? new OfType(Oid.TEXT, table) : table);
            case MARIADB -> standard(table, Syntax.MARIADB, "database()");
            case H2 -> standard(table, Syntax.H2, "current_schema");
            case ORACLE, SQL_SERVER, OTHER -> null;
        };
        RowMapper<StoredColumn> mapper = config.syntax() == Syntax.POSTGRESQL
                ? metadata -> Catalog::fromTexts
                : Mappers.DEFAULT.forType(StoredColumn.class);
        return query == null
                ? Mono.just(List.of())
                : config.run(sink -> new ListCommand<>(config, List.of(query), mapper, sink));
    }

    /** Asks about the types of the columns whose values have to be fitted to them. */
    static Mono<TypeCatalog> types(DatabaseConfig config, List<StoredColumn> columns) {
        int[] types = columns.stream()
                .mapToInt(column -> (int) column.typeToFit())
                .filter(type -> type != 0)
                .toArray();
        return types.length == 0
                ? Mono.just(TypeCatalog.BUILT_IN)
                : TypeCatalog.read(Arrays.stream(types), sql -> ask(config, sql))
                        .flatMap(catalog -> catalog.readAttributes(sql -> ask(config, sql)));
    }

    static Mono<String> ask(DatabaseConfig config, String sql) {
        return config.one(metadata -> row -> text(row, 0), sql);
    }

    /** Reads a row of the catalog query without the user's codecs, which could alter a name or a flag. */
    private static StoredColumn fromTexts(Row row) {
        return new StoredColumn(
                Objects.requireNonNull(text(row, 0)),
                "true".equals(text(row, 1)),
                "true".equals(text(row, 2)),
                "true".equals(text(row, 3)),
                "true".equals(text(row, 4)),
                "true".equals(text(row, 5)),
                text(row, 6),
                text(row, 7),
                text(row, 8),
                Long.parseLong(Objects.requireNonNull(text(row, 9))));
    }

    private static @Nullable String text(Row row, int index) {
        return row instanceof DecodingRow own ? own.ownText(index) : row.get(index, String.class);
    }

    /** The column that a name, written as in SQL, stands for. */
    static @Nullable StoredColumn find(List<StoredColumn> columns, String written, Syntax syntax) {
        String name = String.join(".", storedNames(written, syntax));
        return columns.stream()
                .filter(column -> syntax == Syntax.MARIADB
                        ? column.name().equalsIgnoreCase(name)
                        : column.name().equals(name))
                .findFirst()
                .orElse(null);
    }

    private static BoundSql standard(String table, Syntax syntax, String currentSchema) {
        List<String> names = storedNames(table, syntax);
        int last = names.size() - 1;
        String sql =
                STANDARD + syntax.marker(1) + " and table_schema = " + (last == 0 ? currentSchema : syntax.marker(2));
        Object[] values = last == 0 ? names.toArray() : new Object[] {names.get(last), names.get(last - 1)};
        return new BoundSql(sql, values, null, Star.NONE);
    }

    /** The parts of a checked name, as the catalog spells them. */
    private static List<String> storedNames(String written, Syntax syntax) {
        List<String> names = new ArrayList<>();
        Lexer lexer = new Lexer(Chars.of(written), syntax);
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            String text = lexer.text();
            if (token == Token.WORD) {
                names.add(folded(text, syntax));
            } else if (token == Token.QUOTED_NAME) {
                String quote = text.substring(text.length() - 1);
                String name = text.substring(1, text.length() - 1).replace(quote + quote, quote);
                names.add(quote.equals("`") ? folded(name, syntax) : name);
            }
        }
        return names;
    }

    private static String folded(String name, Syntax syntax) {
        return switch (syntax) {
            case POSTGRESQL ->
                ASCII_CAPITALS.matcher(name).replaceAll(run -> run.group().toLowerCase(Locale.ROOT));
            case H2 -> name.toUpperCase(Locale.ROOT);
            case MARIADB, ORACLE, SQL_SERVER, OTHER -> name;
        };
    }
}
