package dev.enlist.sql.internal.text;

import dev.enlist.sql.internal.text.FragmentText.Parameter;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Writes bound fragments into a SQL text, and gives their parameters unique names. The names depend only on the
 * fragments' structure and not on their values, so the same structure always gives the same text for the caches.
 */
public final class Splicer {

    /** A text and its values, after each parameter that was bound to a fragment has been replaced by that fragment. */
    public record Spliced(String sql, Bindings bindings) {}

    /** Separates a renamed parameter's original name from its number. The lexer takes this character for a letter. */
    private static final char RENAMED = '·';

    private static final Pattern RENAMED_PARAMETER =
            Pattern.compile(":([\\p{L}\\w" + RENAMED + "]+" + RENAMED + "\\d+)");
    private static final Pattern RENAMED_NAME = Pattern.compile("([^.]+)" + RENAMED + "\\d+(\\..*|)");

    /**
     * No space is needed after one of {@code OPENERS} or before one of {@code CLOSERS}, as tokens cannot merge there.
     */
    private static final String OPENERS = "([,.";

    private static final String CLOSERS = "()],.;";

    private final Syntax syntax;
    private final Set<String> taken = new HashSet<>();

    /**
     * The pieces of each fragment, kept so that a fragment that is used twice has the same parameters both times. GROUP
     * BY needs that to match an expression of the select list.
     */
    private final IdentityHashMap<Fragment, List<Object>> pieces = new IdentityHashMap<>(8);

    private Bindings bindings;
    private boolean numbered;
    private int count;

    private Splicer(Bindings bindings, Syntax syntax) {
        this.bindings = bindings;
        this.syntax = syntax;
    }

    /**
     * Replaces each parameter that is bound to a fragment by that fragment's SQL.
     *
     * @throws IllegalArgumentException if a fragment is malformed, or one of its names is missing or unused
     */
    public static Spliced splice(String sql, Bindings bindings, Syntax syntax) {
        return bindings.hasFragments() ? new Splicer(bindings, syntax).splice(sql) : new Spliced(sql, bindings);
    }

    private Spliced splice(String sql) {
        List<Object> outer = new ArrayList<>();
        Set<String> spliced = new HashSet<>();
        int copied = 0;
        for (Parameter parameter : FragmentText.of(sql, syntax).parameters()) {
            taken.add(parameter.name());
            Bindings.Entry bound = bindings.find(parameter.name());
            if (bound != null && bound.value() instanceof Fragment fragment) {
                outer.add(sql.substring(copied, parameter.start()));
                outer.add(fragment);
                copied = parameter.end();
                spliced.add(parameter.name());
                numbered |= ParameterNames.isNumbered(parameter.name());
            }
        }
        outer.add(sql.substring(copied));
        taken.addAll(bindings.names());
        bindings = bindings.without(spliced);
        String text = write(outer);
        return new Spliced(text, bindings);
    }

    /**
     * Joins pieces, each a string or a fragment. Fragments nest to any depth, so recursion could overflow the stack.
     */
    private String write(List<Object> outer) {
        StringBuilder out = new StringBuilder();
        Deque<Object> pending = new ArrayDeque<>(outer);
        while (!pending.isEmpty()) {
            Object next = pending.pop();
            if (next instanceof Fragment fragment) {
                List<Object> inner = pieces.computeIfAbsent(fragment, this::piecesOf);
                for (int i = inner.size() - 1; i >= 0; i--) {
                    pending.push(inner.get(i));
                }
            } else {
                append(out, (String) next);
            }
        }
        return out.toString();
    }

    // Without the space, "a -" and "-1" would make a comment.
    private static void append(StringBuilder out, String text) {
        if (!out.isEmpty()
                && !text.isEmpty()
                && !separates(out.charAt(out.length() - 1), OPENERS)
                && !separates(text.charAt(0), CLOSERS)) {
            out.append(' ');
        }
        out.append(text);
    }

    private static boolean separates(char c, String punctuation) {
        return Lexer.isSpace(c) || punctuation.indexOf(c) >= 0;
    }

    private List<Object> piecesOf(Fragment fragment) {
        if (fragment instanceof Fragment.Text text) {
            return piecesOfText(text);
        } else if (fragment instanceof Fragment.Joined joined) {
            return piecesOfJoined(joined);
        }
        return List.of(((Fragment.Identifier) fragment).quoted(syntax));
    }

    private List<Object> piecesOfJoined(Fragment.Joined joined) {
        String separator = FragmentText.of(joined.separator(), syntax).asSeparator();
        List<Object> all = new ArrayList<>(List.of(joined.prefix()));
        for (Fragment part : joined.parts()) {
            if (all.size() > 1) {
                all.add(separator);
            }
            all.add(part);
        }
        all.add(joined.suffix());
        return all;
    }

    private List<Object> piecesOfText(Fragment.Text fragment) {
        FragmentText text = FragmentText.of(fragment.sql(), syntax);
        List<Parameter> parameters = new ArrayList<>(text.parameters());
        parameters.replaceAll(parameter -> asBound(parameter, fragment));
        ParameterNames names = new ParameterNames(text.sql());
        parameters.forEach(parameter -> names.slotFor(parameter.name()));
        var values = names.resolve(fragment.bindings());
        @Nullable Object[] replacements = new Object[values.length];
        List<Object> all = new ArrayList<>(2 * parameters.size() + 1);
        int copied = 0;
        for (Parameter parameter : parameters) {
            int slot = names.slotFor(parameter.name());
            Object replacement = replacements[slot];
            if (replacement == null) {
                replacement = values[slot] instanceof Fragment inner ? inner : rename(parameter.name(), values[slot]);
                replacements[slot] = replacement;
            }
            all.add(text.sql().substring(copied, parameter.start()));
            all.add(replacement);
            copied = parameter.end();
        }
        all.add(text.rest(copied));
        return all;
    }

    /**
     * Extends a parameter to its whole path, such as {@code :address.city}, if the fragment binds that path. Otherwise
     * the parameter is only the first name, {@code :address}.
     */
    private static Parameter asBound(Parameter parameter, Fragment.Text fragment) {
        int end = ParameterNames.pathEnd(fragment.sql(), parameter.end());
        if (end == parameter.end()) {
            return parameter;
        }
        String path = parameter.name() + fragment.sql().substring(parameter.end(), end);
        return fragment.bindings().find(path) == null ? parameter : new Parameter(path, parameter.start(), end);
    }

    /** Binds the value under a new name, and returns the parameter as it is written. */
    private String rename(String name, @Nullable Object value) {
        String stem = numbered ? "$" : name.replace('$', RENAMED).replace('.', RENAMED) + RENAMED;
        String fresh;
        do {
            fresh = stem + ++count;
        } while (taken.contains(fresh));
        bindings = bindings.with(fresh, value);
        return numbered ? fresh : ":" + fresh;
    }

    /** Undoes {@link #rename}, also in front of a path's properties. Any other name is returned unchanged. */
    static String originalName(String name) {
        Matcher renamed = RENAMED_NAME.matcher(name);
        if (!renamed.matches()) {
            return name;
        }
        String stem = renamed.group(1).replace(RENAMED, '.');
        return (stem.startsWith(".") ? "$" + stem.substring(1) : stem) + renamed.group(2);
    }

    /** The text with the names that the fragments gave their parameters, for a message. */
    static String withOriginalNames(String sql) {
        return sql.indexOf(RENAMED) < 0
                ? sql
                : RENAMED_PARAMETER
                        .matcher(sql)
                        .replaceAll(found -> Matcher.quoteReplacement(Origin.Part.shown(found.group(1))));
    }
}
