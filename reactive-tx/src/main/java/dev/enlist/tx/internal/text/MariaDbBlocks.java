package dev.enlist.tx.internal.text;

import java.util.ArrayDeque;
import java.util.Deque;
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

    /** An open block, or the statement itself. */
    private static final class Block {
        /** A CASE is taken for an expression until it is seen to hold a statement. */
        boolean expression;

        /** The word that the next THEN belongs to. */
        String condition = "";
    }

    private final Deque<Block> outer = new ArrayDeque<>(0);
    private Block block = new Block();
    private Kind kind = Kind.UNKNOWN;
    private boolean closedBlock;
    private boolean runsNow;
    private @Nullable String control;

    boolean isOpen() {
        return !outer.isEmpty();
    }

    /** Transaction control that an anonymous block would run. */
    @Nullable
    String control() {
        return control;
    }

    /** Whether the last token starts a statement of an anonymous block. */
    boolean startsInnerStatement() {
        return runsNow;
    }

    void follow(String key, String previous, Lexer lexer) {
        runsNow = false;
        if (kind == Kind.STORED || kind == Kind.ANONYMOUS) {
            if (lexer.depth() == 0) {
                nest(key, previous, lexer);
            }
        } else if (kind != Kind.PLAIN) {
            kind = classify(key);
            if (kind == Kind.ANONYMOUS) {
                nest(key.equals("not") ? "begin" : key, ";", lexer);
            }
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
        boolean namesClosedBlock = previous.equals("end") && closedBlock;
        closedBlock = false;
        if (namesClosedBlock) {
            return;
        }
        boolean startsStatement = BEFORE_STATEMENT.contains(previous);
        runsNow = kind == Kind.ANONYMOUS && startsStatement && !block.expression;
        switch (key) {
            case ";", "select", "set", "update", "delete" -> {
                block.expression = false;
                block.condition = "";
            }
            case "end" -> {
                if (block.expression) {
                    close();
                } else if (previous.equals(";") || previous.equals("begin") || previous.equals("atomic")) {
                    close();
                    closedBlock = true;
                }
            }
            case "begin" -> openIf(!BEFORE_COLUMN.contains(previous));
            case "loop", "while" -> open();
            case "for" -> openIf(startsStatement);
            case "case" -> {
                open();
                block.expression = true;
            }
            // Only THEN tells the IF statement from the IF function and from IF EXISTS.
            case "if" -> block.condition = block.condition.isEmpty() ? key : block.condition;
            case "when", "elseif" -> block.condition = key;
            case "then" -> {
                boolean afterIf = block.condition.equals("if");
                block.condition = "";
                openIf(afterIf);
            }
            case "repeat" -> {
                if (previous.equals("end")) {
                    close();
                } else {
                    openIf(lexer.peek() != '(');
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

    private void openIf(boolean condition) {
        if (condition) {
            open();
        }
    }

    private void open() {
        outer.push(block);
        block = new Block();
    }

    private void close() {
        block = outer.isEmpty() ? block : outer.pop();
    }
}
