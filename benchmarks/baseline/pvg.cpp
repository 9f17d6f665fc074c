// PVG as a C++ programmer would first write it: the yardstick for the speed of our own.
// Beta is 2, and there are no reserves and no earlier leases. Time is indexed in buckets of two hours.
//
// Standard input is numbers alone. Times are seconds from 0, and values are millionths.
//   channels bids radius_m                      (a radius of 0 makes all bids rivals)
//   for each channel: count, then that many of  start end
//   for each bid: kind value start end duration lat lon      (kind 0 is fixed, 1 window and 2 sliced)
// Standard output is the welfare, the number of winners, and the seconds that the allocation took.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <numeric>
#include <utility>
#include <vector>

using namespace std;
typedef long long L;
typedef pair<int, int> Span;
typedef vector<Span> Spans;

// A bid has a value, an arrival, a deadline, a duration, and a place on the unit sphere.
struct Bid {
    int kind;
    L v;
    int a, d, t;
    double x, y, z;
};

// Bid j holds the time from s to e.
struct Slot {
    int s, e, j;
};
const int H = 7200;

// By channel: its availability. By bid: its slots, its channel or -1, and its rank by value density.
vector<Bid> b;
vector<Spans> avail, got;
vector<int> on, rk;
double chord2;

// The slots by channel and bucket, and the bids considered so far by bucket.
vector<vector<vector<Slot>>> held;
vector<vector<int>> seen;

// Scratch space for the bid in hand.
vector<Slot> busy;
Spans room, idle_, slots;

// Whether two bids are rivals.
bool near(int j, int k) {
    auto &p = b[j], &q = b[k];
    return !chord2 ||
           (p.x - q.x) * (p.x - q.x) + (p.y - q.y) * (p.y - q.y) + (p.z - q.z) * (p.z - q.z) < chord2;
}

// Puts the earliest slots for bid j within the spans f into `slots`.
bool place(int j, const Spans& f) {
    slots.clear();
    int need = b[j].t;
    for (auto [s, e] : f) {
        if (b[j].kind != 2) {
            if (e - s >= need) {
                slots.push_back({s, s + need});
                return true;
            }
        } else {
            int k = min(need, e - s);
            slots.push_back({s, s + k});
            if (!(need -= k)) return true;
        }
    }
    return false;
}

// Fills `room` with channel c's availability in the bid's window, and `busy` with its rivals' slots there.
bool look(int j, int c) {
    auto& B = b[j];
    room.clear();
    busy.clear();
    auto it = partition_point(avail[c].begin(), avail[c].end(), [&](Span s) { return s.second <= B.a; });
    for (; it != avail[c].end() && it->first < B.d; ++it)
        room.push_back({max(it->first, B.a), min(it->second, B.d)});
    if (!place(j, room)) return false;
    for (int h = B.a / H; h <= (B.d - 1) / H; h++)
        for (auto& s : held[c][h])
            if (s.s < B.d && s.e > B.a && max(s.s, B.a) / H == h && near(j, s.j)) busy.push_back(s);
    sort(busy.begin(), busy.end(), [](auto& p, auto& q) { return p.s < q.s; });
    return true;
}

// Whether the bid fits into `room` less `busy`.
bool fits(int j) {
    idle_.clear();
    for (auto [s, e] : room) {
        for (auto& x : busy) {
            if (x.s >= e) break;
            if (x.e > s) {
                if (x.s > s) idle_.push_back({s, x.s});
                s = x.e;
            }
        }
        if (s < e) idle_.push_back({s, e});
    }
    return place(j, idle_);
}

// Gives the bid its slots on channel c, if it fits.
bool admit(int j, int c) {
    if (!look(j, c) || !fits(j)) return false;
    on[j] = c;
    got[j] = slots;
    for (auto [s, e] : slots)
        for (int h = s / H; h <= (e - 1) / H; h++) held[c][h].push_back({s, e, j});
    return true;
}

bool anywhere(int j) {
    for (size_t c = 0; c < avail.size(); c++)
        if (admit(j, c)) return true;
    return false;
}

// The winners to pre-empt for the bid, if they are worth less than half of it.
bool victims(int j, vector<int>& out) {
    L best = (b[j].v + 1) / 2;
    bool found = false;
    static vector<int> set, starts;
    if (b[j].kind == 2) {
        out.clear();
        L cost = 0;
        while (!fits(j)) {
            int k =
                max_element(busy.begin(), busy.end(), [](auto& p, auto& q) { return rk[p.j] < rk[q.j]; })->j;
            if ((cost += b[k].v) >= best) return false;
            out.push_back(k);
            busy.erase(remove_if(busy.begin(), busy.end(), [&](auto& s) { return s.j == k; }), busy.end());
        }
        return true;
    }
    starts.clear();
    for (auto r : room) starts.push_back(r.first);
    for (auto& s : busy) starts.push_back(s.e);
    sort(starts.begin(), starts.end());
    for (int s : starts) {
        if (none_of(room.begin(), room.end(), [&](Span r) { return r.first <= s && s + b[j].t <= r.second; }))
            continue;
        set.clear();
        L cost = 0;
        for (auto& x : busy)
            if (x.s < s + b[j].t && x.e > s && find(set.begin(), set.end(), x.j) == set.end())
                set.push_back(x.j), cost += b[x.j].v;
        if (cost < best) best = cost, out = set, found = true;
    }
    return found;
}

int main() {
    int M, N, end = 0;
    double r;
    cin >> M >> N >> r;
    chord2 = pow(2 * sin(r / 6371008.8), 2);
    avail.resize(M);
    for (auto& c : avail) {
        int k;
        cin >> k;
        c.resize(k);
        for (auto& s : c) cin >> s.first >> s.second;
    }
    b.resize(N);
    for (auto& x : b) {
        double p, l;
        cin >> x.kind >> x.v >> x.a >> x.d >> x.t >> p >> l;
        p *= M_PI / 180;
        l *= M_PI / 180;
        x.x = cos(p) * cos(l);
        x.y = cos(p) * sin(l);
        x.z = sin(p);
        end = max(end, x.d);
    }
    auto t0 = chrono::steady_clock::now();
    held.assign(M, vector<vector<Slot>>(end / H + 1));
    seen.resize(end / H + 1);
    got.resize(N);
    on.assign(N, -1);
    rk.resize(N);
    vector<int> order(N), out;
    iota(order.begin(), order.end(), 0);
    stable_sort(order.begin(), order.end(),
                [](int p, int q) { return (__int128)b[p].v * b[q].t > (__int128)b[q].v * b[p].t; });
    for (int i = 0; i < N; i++) rk[order[i]] = i;
    for (int j : order) {
        if (!anywhere(j))
            for (int c = 0; c < M; c++)
                if (look(j, c) && victims(j, out)) {
                    vector<int> retry;
                    for (int k : out) {
                        for (auto [s, e] : got[k])
                            for (int h = s / H; h <= (e - 1) / H; h++) {
                                auto& v = held[c][h];
                                v.erase(remove_if(v.begin(), v.end(), [&](auto& x) { return x.j == k; }),
                                        v.end());
                                for (int q : seen[h])
                                    if (on[q] < 0 && b[q].a < e && b[q].d > s && near(q, k))
                                        retry.push_back(rk[q]);
                            }
                        on[k] = -1;
                        retry.push_back(rk[k]);
                    }
                    admit(j, c);
                    sort(retry.begin(), retry.end());
                    retry.erase(unique(retry.begin(), retry.end()), retry.end());
                    for (int q : retry)
                        count(out.begin(), out.end(), order[q]) ? anywhere(order[q]) : admit(order[q], c);
                    break;
                }
        for (int h = b[j].a / H; h <= (b[j].d - 1) / H; h++) seen[h].push_back(j);
    }
    L total = 0;
    int winners = 0;
    for (int j = 0; j < N; j++)
        if (on[j] >= 0) total += b[j].v, winners++;
    printf("%lld %d %.6f\n", total, winners,
           chrono::duration<double>(chrono::steady_clock::now() - t0).count());
}
