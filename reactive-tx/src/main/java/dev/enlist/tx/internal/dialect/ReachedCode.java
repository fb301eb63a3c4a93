package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.NestedCode;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import dev.enlist.tx.internal.text.Words;
import io.r2dbc.spi.Connection;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * What a PostgreSQL text reaches through the functions and views that it names, as the catalog has them. Names are
 * compared without their schemas and argument types, so it errs towards finding too much.
 *
 * @param showsWrite whether the text, or a definition that it reaches, shows a write
 * @param suspect a volatile function that the text calls itself, or that it reaches and whose source shows a write
 */
public record ReachedCode(boolean showsWrite, @Nullable String suspect) {

    /**
     * Selects each function or view whose name occurs in the text, or in a definition already selected. The functions
     * of pgcrypto and uuid-ossp do not count as volatile, as they are so only for being random.
     */
    private static final String CANDIDATES = """
            with recursive code (source, name, kind, volatile) as (
              select $1::text collate "C", ''::text collate "C", 'text', false
              union
              select named.* from code, pg_catalog.regexp_split_to_array(' ' || lower(source), '\\W+') words, lateral (
                select pg_catalog.pg_get_functiondef(oid), proname::text,
                  case when (select typtype in ('c', 'p') from pg_catalog.pg_type t where t.oid = proargtypes[0])
                    then 'attribute' else 'function' end,
                  provolatile = 'v' and coalesce(probin, '') !~ '/(pgcrypto|uuid-ossp)$'
                from pg_catalog.pg_proc
                where oid >= 16384 and prokind = 'f' and pg_catalog.regexp_split_to_array(lower(proname), '\\W+') <@ words
                union all
                select pg_catalog.pg_get_viewdef(oid), relname::text, 'view', false from pg_catalog.pg_class
                where oid >= 16384 and relkind = 'v' and pg_catalog.regexp_split_to_array(lower(relname), '\\W+') <@ words
              ) named)
            select source, name, kind, volatile::text from code where kind <> 'text'""";

    private static final Set<String> WRITING_STATEMENTS =
            Set.of("insert update delete merge truncate create alter drop execute call notify".split(" "));
    private static final Pattern WRITING_FUNCTIONS = Pattern.compile("pg_notify|setval|lo_\\w+|dblink_exec");

    /**
     * The definition of a function or view.
     *
     * @param kind "attribute" for a function that takes a row, and so can be called as {@code row.name}
     */
    private record Definition(String source, String name, String kind, boolean isVolatile) {

        boolean isFunction() {
            return !kind.equals("view");
        }

        boolean isNamedBy(Names names) {
            return isFunction()
                    ? names.called.contains(name) || (kind.equals("attribute") && names.afterDot.contains(name))
                    : names.all.contains(name);
        }

        boolean showsWrite() {
            // A function's definition starts with CREATE, which must not count as a write.
            return ReachedCode.showsWrite(isFunction() ? source.replaceFirst("CREATE", "") : source, isFunction());
        }
    }

    /** The names in a text, by how they are used. */
    private record Names(Set<String> all, Set<String> called, Set<String> afterDot) {

        static Names in(String source) {
            Names names = new Names(new HashSet<>(), new HashSet<>(), new HashSet<>());
            NestedCode.walk(source, "", (word, token, before) -> {
                names.all.add(word);
                if (word.equals("(") && !SqlFacts.BEFORE_ALIAS.contains(before[1])) {
                    names.called.add(before[0]);
                } else if (before[0].equals(".")) {
                    names.afterDot.add(word);
                }
            });
            return names;
        }
    }

    /** Asks the catalog. The text may have several statements. */
    public static Mono<ReachedCode> of(Connection connection, String sql) {
        return TextQueries.rows(connection, CANDIDATES, sql)
                .map(rows -> of(
                        sql,
                        rows.stream()
                                .map(row -> new Definition(
                                        row.get(0),
                                        row.get(1),
                                        row.get(2),
                                        row.get(3).equals("true")))
                                .toList()));
    }

    private static ReachedCode of(String sql, List<Definition> candidates) {
        Set<String> called = new HashSet<>();
        SqlFacts.allOf(sql, Syntax.POSTGRESQL).forEach(statement -> called.addAll(statement.called()));
        boolean writes = showsWrite(sql, false);
        String suspect = null;
        for (Definition reached : reachedFrom(sql, candidates)) {
            boolean itWrites = reached.showsWrite();
            writes |= itWrites;
            if (suspect == null && reached.isVolatile && (itWrites || called.contains(reached.name))) {
                suspect = reached.name;
            }
        }
        return new ReachedCode(writes, suspect);
    }

    private static List<Definition> reachedFrom(String sql, List<Definition> candidates) {
        List<Definition> reached = new ArrayList<>();
        List<Definition> left = new ArrayList<>(candidates);
        Queue<String> sources = new ArrayDeque<>(List.of(sql));
        while (!sources.isEmpty() && !left.isEmpty()) {
            Names names = Names.in(sources.remove());
            List<Definition> named =
                    left.stream().filter(it -> it.isNamedBy(names)).toList();
            left.removeAll(named);
            reached.addAll(named);
            named.forEach(it -> sources.add(it.source));
        }
        return reached;
    }

    private static boolean showsWrite(String source, boolean function) {
        Lexer lexer = new Lexer(Chars.of(source), Syntax.POSTGRESQL);
        String before = "";
        try {
            for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
                String word = token == Token.WORD || token == Token.QUOTED_NAME ? Words.exact(lexer, token) : "";
                boolean body = function && token == Token.STRING && before.equals("as");
                if ((function && token == Token.WORD && WRITING_STATEMENTS.contains(word))
                        || (lexer.key().equals("(")
                                && WRITING_FUNCTIONS.matcher(before).matches())
                        || (body && showsWrite(Words.unquote(lexer.text()), true))) {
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
