package dev.enlist.test;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Locale;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.StringLength;

class TriggerPropertyTest {

    @Property(seed = "1", tries = 300)
    void theFirstOccurrenceIsFoundWhereverSegmentsEnd(
            @ForAll @Chars({'a', 'A', 'b'}) @StringLength(max = 30) String request,
            @ForAll @Chars({'a', 'b', 'B'}) @StringLength(min = 1, max = 4) String fragment,
            @ForAll @IntRange(min = 1, max = 6) int segmentSize) {
        int index = request.toLowerCase(Locale.ROOT).indexOf(fragment.toLowerCase(Locale.ROOT));
        int lastSegmentStart = (index + fragment.length() - 1) / segmentSize * segmentSize;

        Trigger trigger = new Trigger(Trigger.Action.CUT_BEFORE, fragment, null);
        int found = -1;
        for (int start = 0; start < request.length() && found < 0; start += segmentSize) {
            String segment = request.substring(start, Math.min(request.length(), start + segmentSize));
            int offset = trigger.find(null, Trigger.fold(segment.getBytes(UTF_8)));
            found = offset < 0 ? -1 : start + offset;
        }

        assertThat(found).isEqualTo(index < 0 ? -1 : Math.max(index, lastSegmentStart));
    }
}
