package dev.enlist.sql.internal.reader;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.internal.text.Words;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/** Tells each statement's {@link Effects}, including those of the routines and triggers that the script has defined. */
final class Routines {

    private static final String LITERAL = " '(?: :: \\w++)?";
    private static final String SET_CONFIG = "(?: pg_catalog \\.)? set_config \\(" + LITERAL + " ,(?:" + LITERAL
            + "| null) , (?:true|false|') \\)(?: as)?(?: \\w++)?";

    /**
     * Matches a query that only calls {@code set_config} with literals. The input is the statement's tokens, with a
     * space before each, and with each plain string reduced to one quote character.
     */
    private static final Pattern ONLY_SETS = Pattern.compile(" select" + SET_CONFIG + "(?: ," + SET_CONFIG + ")*+");

    private final Syntax syntax;
    private final Map<String, Effects> byName = new HashMap<>();
    private Effects ofTriggers = Effects.NONE;

    Routines(Syntax syntax) {
        this.syntax = syntax;
    }

    /** The effects of a statement. Call this for each statement in order, so that definitions are remembered. */
    Effects effectsOf(String sql) {
        Verb verb = Verb.of(sql, syntax);
        if (verb.movesRows()) {
            return syntax == Syntax.POSTGRESQL ? ofQuery(sql, verb) : Effects.NONE;
        }
        Words words = new Words(sql, syntax, SettingChange.MOST_WORDS);
        if (words.get(0).matches("set|reset|discard")) {
            return new Effects(
                    SettingChange.of(words), true, List.of(), words.get(1).equals("constraints"), false);
        } else if (syntax != Syntax.POSTGRESQL) {
            return Effects.NONE;
        }
        return switch (words.get(0)) {
            case "do", "call" ->
                scanner().scan(sql, words.get(0).equals("do")).add(ofTriggers).effects(false);
            case "create" -> ofCreate(sql, words);
            case "prepare" -> define("execute " + words.exact(1), sql, false);
            case "execute" ->
                scanner()
                        .add(byName.getOrDefault("execute " + words.exact(1), Effects.NONE))
                        .add(ofTriggers)
                        .effects(false);
            default -> Effects.NONE;
        };
    }

    private Effects ofQuery(String sql, Verb verb) {
        if (byName.isEmpty() && !namesSettings(sql)) {
            return Effects.NONE;
        }
        return scanner()
                .scan(sql, false)
                .add(verb == Verb.QUERY ? Effects.NONE : ofTriggers)
                .effects(verb == Verb.QUERY && onlySets(sql));
    }

    /** Whether the query does nothing but call {@code set_config} with literals. */
    private static boolean onlySets(String sql) {
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        StringBuilder tokens = new StringBuilder();
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            if (token == Token.STRING && isPlain(sql, lexer)) {
                tokens.append(" '");
            } else if (token == Token.WORD || token == Token.SYMBOL) {
                tokens.append(' ').append(Words.exact(lexer, token));
            } else if (!token.isComment()) {
                return false;
            }
        }
        return ONLY_SETS.matcher(tokens).matches();
    }

    private static boolean isPlain(String sql, Lexer string) {
        return sql.charAt(string.start()) == '\'' && string.text().indexOf('\\') < 0;
    }

    private Effects ofCreate(String sql, Words words) {
        int kind = words.get(1).equals("or") ? 3 : 1;
        if (words.get(kind).matches("function|procedure")) {
            return define(words.exact(words.lastOfName(kind + 1)), sql, true);
        } else if (words.get(kind).matches("trigger|constraint")) {
            ofTriggers = scanner().add(ofTriggers).scan(sql, false).effects(false);
        } else if (words.outer("table") <= 3 || words.get(1).equals("materialized")) {
            // Without AS, a call is in a default or a check, and does not run now.
            boolean runs = words.outer("as") < words.size();
            return (runs ? scanner() : new EffectScanner(Map.of()))
                    .scan(sql, false)
                    .effects(false);
        }
        return Effects.NONE;
    }

    private Effects define(String name, String sql, boolean hasBody) {
        // The routine's own name and bracket scan as a call, so it inherits the effects of an earlier routine of that
        // name. That is right, as it may overload that routine rather than replace it.
        Effects effects = scanner().scan(sql, hasBody).effects(false);
        if (!effects.equals(Effects.NONE)) {
            byName.put(name, effects);
        }
        return Effects.NONE;
    }

    private EffectScanner scanner() {
        return new EffectScanner(byName);
    }

    private static boolean namesSettings(String sql) {
        for (int i = sql.indexOf('_'); i >= 0; i = sql.indexOf('_', i + 1)) {
            if (sql.regionMatches(true, i - 3, "set_config", 0, 10)
                    || sql.regionMatches(true, i - 2, "pg_settings", 0, 11)) {
                return true;
            }
        }
        return false;
    }
}
