package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.infer.InferredTypes;
import dev.enlist.sql.internal.infer.Trust;
import dev.enlist.sql.internal.types.WriteBuffer;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.TextSettings;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/** Finds the statement that an execution can be bound to, or says what to parse. Used on the event loop only. */
final class Parser {

    /**
     * The statement to bind, and where its parameter types come from.
     *
     * @param text the text to parse, or null if the server has the statement already
     * @param describes the entry that awaits the server's answer, if the server has been asked for the types
     * @param assumesTypes whether the statement has the types that were inferred for an earlier execution
     */
    @SuppressWarnings("ArrayRecordComponent") // Never compared.
    record Parsed(
            ParsedStatement statement,
            @Nullable String text,
            int[] types,
            @Nullable InferredTypes describes,
            boolean assumesTypes) {

        /** Whether a change of the schema can make the server refuse it, although it would accept the text. */
        boolean mayBeStale() {
            return statement.name != ParsedStatement.UNNAMED || assumesTypes;
        }

        /** Writes the messages that must come before its Bind. */
        void writeTo(WriteBuffer out) {
            if (text != null) {
                out.parse(statement.name, text, types);
            }
            if (describes != null) {
                out.describeStatement(statement.name);
            }
        }
    }

    private final StatementCache cache;
    private final Trust trust;
    private long flights;

    Parser(StatementCache cache, Trust trust) {
        this.cache = cache;
        this.trust = trust;
    }

    void beginFlight() {
        flights++;
    }

    /**
     * Finds the statement with these parameter types in the cache, or gives one to parse.
     *
     * @param label part of the prepared statement's name, or null to leave the statement unnamed
     */
    Parsed withTypes(String sql, int[] types, TextSettings settings, @Nullable String label) {
        ParsedStatement prepared = label == null ? null : cache.find(sql, types, settings);
        String text = null;
        if (prepared == null) {
            prepared = label == null ? StatementCache.unnamed() : cache.add(sql, types, settings, label);
            // A pooler may share one statement among all clients that send the same text, so the text is labelled with
            // the settings that it depends on.
            prepared.text = prepared.name == ParsedStatement.UNNAMED ? sql : settings.label(sql);
            text = prepared.name == ParsedStatement.UNNAMED ? sql : trust.label(prepared.text);
        }
        return new Parsed(prepared, text, types, null, false);
    }

    /**
     * Finds or parses a statement with untyped values. It is parsed anew unless the types last inferred for it are safe
     * to use.
     */
    Parsed inferring(String sql, int[] given, @Nullable Object[] values, TextSettings settings) {
        InferredTypes inferred = cache.inferredFor(sql, given, settings);
        if (inferred == null) {
            return withTypes(sql, given, settings, null);
        }
        int[] types = inferred.trusted(trust);
        if (types != null
                && (InferredTypes.keepWhole(sql, types, values)
                        || SqlFacts.of(sql, Syntax.POSTGRESQL).leavesNoTrace())) {
            Parsed typed = withTypes(sql, types, settings, "");
            return new Parsed(typed.statement, typed.text, types, null, true);
        } else if (inferred.parsedIn == flights) {
            return forThisFlight(sql, given, settings);
        }
        inferred.parsedIn = flights;
        Parsed anew = withTypes(sql, given, settings, null);
        if (types != null) {
            return anew;
        }
        inferred.ask();
        return new Parsed(anew.statement, anew.text, given, inferred, false);
    }

    /**
     * A named statement for this flight only, which the rows of a bulk write share. A comment makes its text unique, or
     * a pooler would substitute a statement that it has kept.
     */
    private Parsed forThisFlight(String sql, int[] given, TextSettings settings) {
        ParsedStatement prepared = cache.find(sql, given, settings);
        if (prepared != null && prepared.onlyIn == flights) {
            return new Parsed(prepared, null, given, null, false);
        } else if (prepared != null) {
            cache.forget(prepared);
        }
        prepared = cache.add(sql, given, settings, "");
        prepared.onlyIn = flights;
        String name = new String(prepared.name, 0, prepared.name.length - 1, StandardCharsets.US_ASCII);
        return new Parsed(prepared, name.isEmpty() ? sql : sql + "\n/* " + name + " */", given, null, false);
    }
}
