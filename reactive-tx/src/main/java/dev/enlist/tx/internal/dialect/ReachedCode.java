package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import dev.enlist.tx.internal.text.Words;
import dev.enlist.tx.spi.wire.TextQueries;
import io.r2dbc.spi.Connection;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import reactor.core.publisher.Mono;

/** What a PostgreSQL text reaches through the functions and views that it names, as the catalog has them. */
public record ReachedCode(boolean mayWrite) {

    /** The text itself and each definition, with whether it is a function's. It errs towards finding too many. */
    private static final String SOURCES = """
            with recursive code (source, runs) as (
              select $1::text collate "C", false
              union
              select named.* from code, pg_catalog.regexp_split_to_array(lower(source), '\\W+') words, lateral (
                select pg_catalog.pg_get_functiondef(oid), true from pg_catalog.pg_proc
                where oid >= 16384 and prokind = 'f' and pg_catalog.regexp_split_to_array(lower(proname), '\\W+') <@ words
                union all
                select pg_catalog.pg_get_viewdef(oid), false from pg_catalog.pg_class
                where oid >= 16384 and relkind = 'v' and pg_catalog.regexp_split_to_array(lower(relname), '\\W+') <@ words
              ) named)
            select source, runs::text from code""";

    private static final Set<String> WRITING_STATEMENTS =
            Set.of("insert update delete merge truncate create alter drop execute call notify".split(" "));
    private static final Pattern WRITING_FUNCTIONS = Pattern.compile("pg_notify|setval|lo_\\w+|dblink_exec");

    /** Asks the catalog. */
    public static Mono<ReachedCode> of(Connection connection, String sql) {
        return TextQueries.rows(connection, SOURCES, sql)
                .map(rows -> new ReachedCode(rows.stream().anyMatch(ReachedCode::mayWrite)));
    }

    private static boolean mayWrite(List<String> row) {
        boolean function = row.get(1).equals("true");
        // A function's definition starts with CREATE.
        return mayWrite(function ? row.get(0).substring("create".length()) : row.get(0), function);
    }

    private static boolean mayWrite(String source, boolean function) {
        Lexer lexer = new Lexer(Chars.of(source), Syntax.POSTGRESQL);
        String before = "";
        try {
            for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
                String word = token == Token.WORD || token == Token.QUOTED_NAME ? Words.exact(lexer, token) : "";
                boolean body = function && token == Token.STRING && before.equals("as");
                if ((function && token == Token.WORD && WRITING_STATEMENTS.contains(word))
                        || (lexer.key().equals("(")
                                && WRITING_FUNCTIONS.matcher(before).matches())
                        || (body && mayWrite(Words.unquote(lexer.text()), true))) {
                    return true;
                }
                before = token.isComment() ? before : word;
            }
            return false;
        } catch (UnterminatedException anotherLanguage) {
            return true;
        }
    }
}
