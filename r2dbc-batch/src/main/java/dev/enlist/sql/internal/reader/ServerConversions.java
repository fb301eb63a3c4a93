package dev.enlist.sql.internal.reader;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.mapping.Mappers;
import io.r2dbc.spi.R2dbcException;
import java.nio.charset.Charset;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Has the server decode a file's characters, for the encodings on which Java and the server disagree. A first pass over
 * the script collects the characters that occur, the server converts each of them once, and the pass is repeated.
 */
public final class ServerConversions {

    private static final String CONVERT = """
            select pg_catalog.encode(pg_catalog.convert(pg_catalog.decode($1::text, 'hex'), $2::name, 'UTF8'), 'hex')""";

    /** How the server names the bytes at fault, in any language. */
    private static final Pattern BYTES = Pattern.compile("0x\\p{XDigit}{2}( 0x\\p{XDigit}{2})*");

    /** Replaces a character that is not converted yet. The lexer takes it for a letter, so it ends no token. */
    private static final String STAND_IN = "\uFFFD";

    private static final String INVALID = "";

    private final Map<String, Map<Integer, String>> known = new ConcurrentHashMap<>();

    /**
     * A part of the file in one encoding, with its unconverted characters. They are kept in order, so that the first
     * invalid character is found first.
     */
    private record Stretch(String encoding, Set<Integer> unknown) {}

    /** Added to by one pass, and read once it has ended. */
    private final Queue<Stretch> stretches = new ConcurrentLinkedQueue<>();

    private volatile boolean learning;

    public ServerConversions() {}

    /**
     * A charset that decodes with the server's answers. During {@link #learn} it collects the characters that the
     * server has not converted yet; at other times it treats them as invalid.
     */
    Charset charset(String encoding) {
        Map<Integer, String> meanings = meanings(encoding);
        Set<Integer> unknown = new LinkedHashSet<>();
        boolean notes = learning;
        if (notes) {
            stretches.add(new Stretch(encoding, unknown));
        }
        IntFunction<@Nullable String> lookUp = code -> {
            String meaning = meanings.get(code);
            if (meaning == null && notes) {
                unknown.add(code);
                return STAND_IN;
            }
            return INVALID.equals(meaning) ? null : meaning;
        };
        // The set is cleared when the decoder starts over, because read-ahead may have decoded bytes past the next
        // encoding declaration, and those are not in this encoding.
        return new ServerCharset(encoding, lookUp, unknown::clear);
    }

    /** Makes passes over the script until one has met only characters that are known, and gives its outcome. */
    public <T> Mono<T> learn(DatabaseConfig config, Supplier<Mono<T>> pass) {
        return Mono.defer(() -> {
            learning = true;
            return pass.get().materialize().flatMap(outcome -> {
                learning = false;
                Map<String, Set<Integer>> questions = takeWanted();
                if (questions.isEmpty()) {
                    return Mono.just(outcome).dematerialize();
                }
                return Flux.fromIterable(questions.entrySet())
                        .concatMap(each -> ask(config, each.getKey(), List.copyOf(each.getValue())))
                        .takeUntil(valid -> !valid)
                        .last()
                        .flatMap(valid -> valid ? learn(config, pass) : untilFault(pass));
            });
        });
    }

    /**
     * Runs a last pass, so that it reports the invalid character. The server is asked nothing more, because the failed
     * conversion has doomed the caller's transaction, if there is one.
     */
    private <T> Mono<T> untilFault(Supplier<Mono<T>> pass) {
        learning = true;
        return pass.get().doOnTerminate(() -> learning = false);
    }

    private Mono<Boolean> ask(DatabaseConfig config, String encoding, List<Integer> codes) {
        String lines = codes.stream().map(Integer::toHexString).collect(Collectors.joining("0a"));
        Mono<String> answer = config.one(Mappers.DEFAULT.forType(String.class), CONVERT, lines, encoding);
        return answer.map(hex -> {
                    String[] texts = new String(HexFormat.of().parseHex(hex), UTF_8).split("\n", -1);
                    for (int i = 0; i < texts.length; i++) {
                        meanings(encoding).put(codes.get(i), texts[i]);
                    }
                    return true;
                })
                .onErrorResume(
                        R2dbcException.class,
                        failure -> noteInvalid(encoding, codes, failure) ? Mono.just(false) : Mono.error(failure));
    }

    private boolean noteInvalid(String encoding, List<Integer> codes, R2dbcException failure) {
        Matcher named = BYTES.matcher(String.valueOf(failure.getMessage()));
        if (!String.valueOf(failure.getSqlState()).startsWith("22") || !named.find()) {
            return false;
        }
        // The server may disagree with ServerCharset on a faulty character's length, so a prefix counts as a match.
        String hex = named.group().replaceAll("0x| ", "");
        for (int code : codes) {
            String own = Integer.toHexString(code);
            if (own.startsWith(hex) || hex.startsWith(own)) {
                meanings(encoding).put(code, INVALID);
                return true;
            }
        }
        return false;
    }

    private Map<Integer, String> meanings(String encoding) {
        return known.computeIfAbsent(encoding, name -> new ConcurrentHashMap<>());
    }

    private Map<String, Set<Integer>> takeWanted() {
        Map<String, Set<Integer>> wanted = new LinkedHashMap<>();
        for (Stretch next = stretches.poll(); next != null; next = stretches.poll()) {
            if (!next.unknown().isEmpty()) {
                wanted.computeIfAbsent(next.encoding(), name -> new LinkedHashSet<>())
                        .addAll(next.unknown());
            }
        }
        return wanted;
    }
}
