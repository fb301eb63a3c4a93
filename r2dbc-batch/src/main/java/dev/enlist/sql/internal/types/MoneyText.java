package dev.enlist.sql.internal.types;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The text of {@code money}, which depends on the session's {@code lc_monetary}. */
public final class MoneyText {

    private static final Pattern NUMBER = Pattern.compile("\\d(?:.*\\d)?");
    private static final Pattern SEPARATOR = Pattern.compile("\\D+");
    private static final Pattern SAMPLE = Pattern.compile("1(\\D)[23]");
    private static final int GROUP = 3;

    private MoneyText() {}

    /** Reads the server's text. Returns null if its only separator may be a decimal point or may group thousands. */
    public static @Nullable BigDecimal read(String text) {
        Matcher number = NUMBER.matcher(text);
        if (!number.find()) {
            return null;
        }
        String[] groups = SEPARATOR.split(number.group(), -1);
        List<String> separators = SEPARATOR
                .matcher(number.group())
                .results()
                .map(MatchResult::group)
                .toList();
        int last = groups[groups.length - 1].length();
        int scale = separators.isEmpty() ? 0 : last;
        if (last == GROUP && separators.size() > 1) {
            scale = separators.get(0).equals(separators.get(separators.size() - 1)) ? 0 : GROUP;
        } else if (last == GROUP && separators.size() == 1 && !groups[0].equals("0")) {
            return null;
        }
        BigDecimal amount = new BigDecimal(new BigInteger(String.join("", groups)), scale);
        return text.indexOf('-') >= 0 || text.indexOf('(') >= 0 ? amount.negate() : amount;
    }

    /** Writes an amount for a session that writes 1.25 as the sample. The server skips any other decimal point. */
    public static String write(Number amount, String sample) {
        if (sample.isEmpty()) {
            throw new IllegalStateException("The session's form of money has not been asked for.");
        }
        BigDecimal decimal = new BigDecimal(amount.toString());
        Matcher point = SAMPLE.matcher(sample);
        return point.find()
                ? decimal.toPlainString().replace(".", point.group(1))
                : decimal.setScale(0, RoundingMode.HALF_UP).toPlainString();
    }
}
