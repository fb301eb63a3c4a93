package dev.enlist.sql.internal.text;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Follows the nesting of MariaDB's compound statements, whose inner semicolons end nothing. */
final class MariaDbBlocks {

    private static final Set<String> PROGRAMS = Set.of("procedure", "function", "trigger", "event");
    private static final Set<String> NOT_PROGRAMS = Set.of("table", "view", "index", "database", "schema");
    private static final Set<String> OPENERS = Set.of("if", "case", "loop", "while", "repeat", "for");
    private static final Set<String> BEFORE_STATEMENT =
            Set.of(";", ":", "begin", "atomic", "then", "else", "do", "loop", "repeat", "row");
    private static final Set<String> BEFORE_COLUMN =
            Set.of(",", "=", "select", "set", "where", "and", "or", "by", "as");

    private enum Kind {
        UNKNOWN,
        BEGIN,
        DEFINITION,
        PLAIN,
        STORED,
        ANONYMOUS
    }

    private Kind kind = Kind.UNKNOWN;
    private int open;
    private int caseExpressions;
    private boolean closedBlock;
    private @Nullable String control;

    boolean isOpen() {
        return open > 0;
    }

    /** Transaction control that an anonymous block would run. */
    @Nullable
    String control() {
        return control;
    }

    void follow(String key, String previous, Lexer lexer) {
        if (kind == Kind.STORED || kind == Kind.ANONYMOUS) {
            if (lexer.depth() == 0) {
                nest(key, previous, lexer);
            }
        } else if (kind != Kind.PLAIN) {
            kind = classify(key);
            open = kind == Kind.ANONYMOUS ? 1 : 0;
        }
    }

    private Kind classify(String key) {
        if (kind == Kind.BEGIN) {
            return key.equals("not") ? Kind.ANONYMOUS : Kind.PLAIN;
        } else if (kind == Kind.DEFINITION) {
            return PROGRAMS.contains(key) ? Kind.STORED : NOT_PROGRAMS.contains(key) ? Kind.PLAIN : kind;
        }
        return switch (key) {
            case "begin" -> Kind.BEGIN;
            case "create", "alter" -> Kind.DEFINITION;
            default -> OPENERS.contains(key) ? Kind.ANONYMOUS : Kind.PLAIN;
        };
    }

    private void nest(String key, String previous, Lexer lexer) {
        boolean startsStatement = caseExpressions == 0 && BEFORE_STATEMENT.contains(previous);
        boolean startsBody = open == 0 && caseExpressions == 0 && previous.equals(")");
        boolean namesClosedBlock = previous.equals("end") && closedBlock;
        closedBlock = false;
        if (namesClosedBlock) {
            return;
        }
        switch (key) {
            case "end" -> {
                if (caseExpressions > 0) {
                    caseExpressions--;
                } else if (previous.equals(";") || previous.equals("begin") || previous.equals("atomic")) {
                    open--;
                    closedBlock = true;
                }
            }
            case "begin" -> open += caseExpressions > 0 || BEFORE_COLUMN.contains(previous) ? 0 : 1;
            case "loop", "while" -> open++;
            case "if" -> open += startsStatement || startsBody ? 1 : 0;
            case "for" -> open += startsStatement ? 1 : 0;
            case "case" -> {
                if (startsStatement || startsBody) {
                    open++;
                } else {
                    caseExpressions++;
                }
            }
            case "repeat" -> {
                if (previous.equals("end")) {
                    open--;
                } else if (startsStatement || startsBody || (open == 0 && lexer.charAt(lexer.end()) != '(')) {
                    open++;
                }
            }
            case "commit", "rollback", "savepoint", "release", "start", "xa" -> {
                if (kind == Kind.ANONYMOUS && startsStatement && control == null) {
                    control = key.equals("start") ? "start transaction" : key;
                }
            }
            default -> {}
        }
    }
}
